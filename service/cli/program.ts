import { readFileSync } from "node:fs";
import { Command, CommanderError } from "commander";
import { UserError } from "../base/errors.ts";
import { packagePath } from "../base/package-path.ts";
import { redact } from "../base/redact.ts";
import { guardOutput } from "./output.ts";

/** Each module exports `define(command)`. Only the one in use is loaded, which keeps the service small. */
const commands: Record<string, () => Promise<{ define(command: Command): void }>> = {
  init: () => import("./init.ts"),
  import: () => import("./import.ts"),
  run: () => import("./run.ts"),
  check: () => import("./check.ts"),
  validate: () => import("./validate.ts"),
  bounce: () => import("./bounce.ts"),
  schema: () => import("./schema.ts"),
  dev: () => import("./dev.ts"),
  status: () => import("./status.ts"),
  ack: () => import("./ack.ts"),
  silence: () => import("./silence.ts"),
  notice: () => import("./notice.ts"),
  report: () => import("./report.ts"),
  doctor: () => import("./doctor.ts"),
  backup: () => import("./backup.ts"),
  restore: () => import("./restore.ts"),
  suppressions: () => import("./suppressions.ts"),
  "send-test": () => import("./send-test.ts"),
  "smtp-password": () => import("./smtp-password.ts"),
};

const { version } = JSON.parse(readFileSync(packagePath("package.json"), "utf8")) as { version: string };
const program = new Command("watchpost")
  .description("Health checks whose alerts arrive, or you are told why not.")
  .version(version)
  .exitOverride();

const wanted = Object.entries(commands).filter(([name]) => name === process.argv[2]);
for (const [name, load] of wanted.length > 0 ? wanted : Object.entries(commands)) {
  (await load()).define(program.command(name));
}

guardOutput();

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof UserError) console.error(redact(error.message));
  else if (!(error instanceof CommanderError)) throw error;
  process.exitCode = error instanceof CommanderError && error.exitCode === 0 ? 0 : 2;
}
