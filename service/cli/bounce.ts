import { getSystemErrorMap } from "node:util";
import type { Command } from "commander";
import { UserError } from "../base/errors.ts";
import { BounceLimitError, decodeBounce, LIMITS } from "../bounce/index.ts";
import { chunksOf, mailFiles } from "./mbox/files.ts";
import { splitMessages } from "./mbox/split.ts";
import type { Chunks } from "./mbox/utf16.ts";

export function define(command: Command): void {
  command
    .description("decode bounce mail to JSON lines, one for each recipient")
    .argument("[path...]", "message files, mboxes, Maildirs or directories; - or none for standard input")
    .option("--all", "include successful deliveries and automatic replies")
    .action(async (paths: string[], { all = false }: { all?: boolean }) => {
      if (paths.length === 0 && process.stdin.isTTY) {
        throw new UserError("Name a message file, an mbox or a directory, or pipe mail to standard input.");
      }
      for (const path of paths.length > 0 ? paths : ["-"]) {
        if (path === "-") await printFacts("<STDIN>", process.stdin, all);
        else await orReport(path, () => printPath(path, all));
      }
    });
}

async function printPath(path: string, all: boolean): Promise<void> {
  for (const file of mailFiles(path)) await orReport(file, () => printFacts(file, chunksOf(file), all));
}

async function printFacts(origin: string, chunks: Chunks, all: boolean) {
  let number = 0;
  for await (const message of splitMessages(chunks, LIMITS.messageBytes)) {
    await orReport(`${origin}, message ${++number}`, async () => {
      const lines = decodeBounce(message, { all, origin }).map((fact) => `${JSON.stringify(fact)}\n`);
      if (lines.length > 0) await print(lines.join(""));
    });
  }
}

/** Waits for a slow reader, so that output does not pile up in memory, and stops when the reader has gone. */
function print(text: string): Promise<void> {
  return new Promise((resolve) =>
    process.stdout.write(text, (error) => (error ? process.nextTick(process.exit) : resolve())),
  );
}

/** One unreadable file or refused message does not cost the others. */
async function orReport(place: string, work: () => Promise<void>): Promise<void> {
  try {
    await work();
  } catch (error) {
    const errno = error instanceof Error && "errno" in error ? Number(error.errno) : 0;
    const cause = error instanceof BounceLimitError ? error.message : getSystemErrorMap().get(errno)?.[1];
    if (!cause) throw error;
    console.error(`${place}: ${cause}`);
    process.exitCode = 2;
  }
}
