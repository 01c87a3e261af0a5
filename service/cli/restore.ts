import { open } from "node:fs/promises";
import { pipeline, type Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import type { Command } from "commander";
import { messageOf, UserError } from "../base/errors.ts";
import { restore } from "../store/backup.ts";
import { withDatabase, withDataFlag } from "./stored-database.ts";

export function define(command: Command): void {
  withDataFlag(command)
    .description("load a backup into an empty database, embedded or external")
    .argument("<file>", "what `watchpost backup` wrote, or - for the standard input")
    .action(async (file: string, { data }: { data?: string }) => {
      const input = file === "-" ? process.stdin : await streamOf(file);
      await withDatabase({ data, mayCreate: true }, async (database, place) => {
        console.log(`Restored ${await restore(database, linesOf(input, file))} rows into ${place}.`);
      });
    });
}

async function streamOf(file: string): Promise<Readable> {
  const handle = await open(file).catch((error) =>
    Promise.reject(new UserError(`Cannot read ${file}: ${messageOf(error)}`)),
  );
  return handle.createReadStream();
}

async function* linesOf(input: Readable, file: string): AsyncGenerator<string> {
  let rest = "";
  try {
    for await (const text of pipeline(input, createGunzip(), () => {}).setEncoding("utf8")) {
      const lines = (rest + text).split("\n");
      rest = lines.pop()!;
      yield* lines;
    }
  } catch (error) {
    throw new UserError(`${file} is not a whole backup (${messageOf(error)}). Nothing has been restored.`);
  }
}
