import type { Command } from "commander";
import { createLogger } from "../base/log.ts";
import { configFlag } from "./config-flag.ts";
import { outliveOutput } from "./output.ts";
import { startService } from "./service.ts";
import { DEFAULT_LISTEN } from "./settings.ts";
import { stopOnSignal } from "./signals.ts";
import { tuneGarbageCollector } from "./tuning.ts";

export function define(command: Command): void {
  command
    .description("run the service")
    .addOption(configFlag())
    .option("--data <dir>", "holds the embedded PostgreSQL, and alerts while the database is down", "data")
    .option("--listen <host:port>", "the address for pages, API and probes", DEFAULT_LISTEN)
    .option("--secrets <dir>", "for SES: the files that `pulumi up` wrote, such as secrets/staging")
    .action(run);
}

async function run(flags: { config: string; data: string; listen: string; secrets?: string }): Promise<void> {
  tuneGarbageCollector();
  outliveOutput();
  const log = createLogger();
  const { config: configDir, data: dataDir, secrets: secretsDir, listen } = flags;
  const starting = startService({ configDir, dataDir, listen, secretsDir, env: process.env, log });
  stopOnSignal(async () => {
    log.info("Stopping");
    await starting.then(
      (service) => service.stop(),
      () => {},
    );
    log.info("Stopped");
  });
  await starting;
}
