import type { Command } from "commander";
import { DEFAULT_CONFIG } from "./config-flag.ts";
import type { Draft } from "./import/draft.ts";

export function define(command: Command): void {
  command.description("write a config from that of Gatus or Uptime Kuma");
  source(command, "gatus", "a YAML file, or a directory of them", async (path) =>
    (await import("./import/gatus/gatus.ts")).importGatus(path),
  );
  source(command, "kuma", "kuma.db, its directory, or a JSON backup", async (path) =>
    (await import("./import/kuma/kuma.ts")).importKuma(path),
  );
}

function source(parent: Command, name: string, what: string, read: (path: string) => Promise<Draft>): void {
  parent
    .command(name)
    .description(`read ${what}, and list what is not carried over exactly`)
    .argument("<path>", what)
    .option("--out <dir>", "where to write the config; nothing there is overwritten", DEFAULT_CONFIG)
    .action(async (path: string, { out }: { out: string }) => {
      const { finish } = await import("./import/finish.ts");
      console.log(await finish(await read(path), out));
    });
}
