#!/usr/bin/env node
import { restartTuned } from "./tuning.ts";

if (process.argv[2] === "run") restartTuned();
// Only now, since a restart would throw away whatever had been loaded.
await import("./program.ts");
