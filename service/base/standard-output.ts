import { writeSync } from "node:fs";
import { LineWriter } from "./line-writer.ts";

const LONGEST_EXIT_WAIT_MS = 1000;

/** Lines to the standard output, past `process.stdout`, which blocks on a terminal and buffers a pipe without limit. */
export function standardOutputLines(notice: (lost: number, cause: string) => string): LineWriter {
  const writer = new LineWriter((bytes) => {
    // Each time, because any process that shares the pipe can switch it back.
    neverBlock(process.stdout);
    return writeSync(process.stdout.fd, bytes);
  }, notice);
  process.once("exit", () => {
    const deadline = performance.now() + LONGEST_EXIT_WAIT_MS;
    // No timer fires any more.
    const pause = new Int32Array(new SharedArrayBuffer(4));
    while (writer.flush() && performance.now() < deadline) Atomics.wait(pause, 0, 0, 5);
  });
  return writer;
}

/** Keeps a stopped terminal or a full pipe from holding up the process. Node has no public way; a file has no handle. */
export function neverBlock(stream: NodeJS.WriteStream): void {
  const { _handle: handle } = stream as { _handle?: { setBlocking?(blocking: boolean): void } };
  handle?.setBlocking?.(false);
}
