import { writeFileSync } from "node:fs";
import { Socket } from "node:net";
import type { Writable } from "node:stream";
import { codeOf, messageOf } from "../base/errors.ts";
import { neverBlock } from "../base/standard-output.ts";

let outputMatters = true;

/** Makes a command whose output was lost say so and exit with 2, however it ends. */
export function guardOutput(): void {
  const { stdout, stderr } = process;
  let failure: unknown;
  const onFailure = (error: unknown) => (failure ??= error);
  stdout.on("error", onFailure);
  if (!((stdout as Writable) instanceof Socket)) writeWhole(stdout, stdout.fd, onFailure);
  // There is nowhere left to say that this failed.
  stderr.on("error", () => {});
  process.on("exit", () => {
    if (!outputMatters || !failure || readerHasGone(failure)) return;
    console.error(`Cannot write the output: ${messageOf(failure)}`);
    process.exitCode = 2;
  });
}

/** For the service, whose work is not its output. */
export function outliveOutput(): void {
  outputMatters = false;
  neverBlock(process.stdout);
  neverBlock(process.stderr);
}

/** As after `| head`, or with a closed terminal. That is no fault. */
function readerHasGone(error: unknown): boolean {
  const code = codeOf(error);
  return code === "EPIPE" || code === "ECONNRESET" || (code === "EIO" && process.stdout.isTTY);
}

/** Node's stream for a file reports success when the disk had room for only a part of the text. */
function writeWhole(stream: Writable, fd: number, onFailure: (error: unknown) => void): void {
  // oxlint-disable-next-line no-underscore-dangle
  stream._write = (chunk: Buffer, _encoding, done) => {
    try {
      writeFileSync(fd, chunk);
    } catch (error) {
      // A command that exits in a write's callback does so ahead of the stream's event.
      onFailure(error);
      return done(error as Error);
    }
    done();
  };
}
