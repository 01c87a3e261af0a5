import type { Command } from "commander";
import { UserError } from "../base/errors.ts";
import { DEFAULT_CONFIG } from "./config-flag.ts";
import type { Draft } from "./import/draft.ts";

interface Source {
  name: string;
  what: string;
  read(path: string): Promise<Draft>;
}

const SOURCES: Source[] = [
  {
    name: "gatus",
    what: "a YAML file, or a directory of them",
    read: async (path) => (await import("./import/gatus/gatus.ts")).importGatus(path),
  },
  {
    name: "kuma",
    what: "kuma.db, its directory, or a JSON backup",
    read: async (path) => (await import("./import/kuma/kuma.ts")).importKuma(path),
  },
];

export function define(command: Command): void {
  command.description("write a config from that of Gatus or Uptime Kuma");
  for (const source of SOURCES) {
    command
      .command(source.name)
      .description(`read ${source.what}, and list what is not carried over exactly`)
      .argument("<path>", source.what)
      .option("--out <dir>", "where to write the config; nothing there is overwritten", DEFAULT_CONFIG)
      .action(async (path: string, { out }: { out: string }) => {
        const { finish } = await import("./import/finish.ts");
        console.log(await finish(await readDraft(source, path), out));
      });
  }
}

/** If the path is another product's, the error says so. */
async function readDraft(source: Source, path: string): Promise<Draft> {
  try {
    return await source.read(path);
  } catch (error) {
    for (const { name, read } of SOURCES.filter((other) => other !== source)) {
      const draft = await read(path).catch(() => undefined);
      if (draft) throw new UserError(`${path} is from ${draft.product}; run: watchpost import ${name} ${path}`);
    }
    throw error;
  }
}
