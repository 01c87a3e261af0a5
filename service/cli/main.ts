#!/usr/bin/env node
import { restartTuned } from "./tuning.ts";

const command = process.argv[2];
if (command === "run" || command === "validate") restartTuned();
// A request to reload must not end a service that has yet to read its config.
if (command === "run") process.on("SIGHUP", () => {});
// Only now, since a restart would throw away whatever had been loaded.
await import("./program.ts");
