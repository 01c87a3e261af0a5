import { codeOf, messageOf } from "./errors.ts";

const MOST_WAITING_BYTES = 4 * 1024 * 1024;
const SLOW_RETRY_MS = 20;
const FAILED_RETRY_MS = 1000;
const NEWLINE = 0x0a;

/** Takes some of the bytes and says how many, or throws. It never waits: `EAGAIN` means "later". */
export type Sink = (bytes: Buffer) => number;

/**
 * Writes lines without ever throwing or waiting. They queue for a slow reader, up to a limit. Those that are lost are
 * counted, and a notice takes their place as soon as writing works again.
 */
export class LineWriter {
  readonly #sink: Sink;
  readonly #notice: (lost: number, cause: string) => string;
  /** A notice stands for all the lines that it counts. */
  #queue: { bytes: Buffer; lines: number }[] = [];
  #waitingBytes = 0;
  #lost = 0;
  #cause = "";
  #midLine = false;
  #retry: NodeJS.Timeout | undefined;

  constructor(sink: Sink, notice: (lost: number, cause: string) => string) {
    this.#sink = sink;
    this.#notice = notice;
  }

  write(line: string): void {
    // Nothing may overtake the notice.
    if (this.#lost > 0) this.flush();
    if (this.#lost > 0) this.#lost++;
    else if (this.#waitingBytes > MOST_WAITING_BYTES) this.#lose(1, "its reader did not keep up");
    else {
      this.#enqueue(line, 1);
      this.flush();
    }
  }

  /** Writes what can be written now. True if lines are left that wait for a slow reader. */
  flush(): boolean {
    clearTimeout(this.#retry);
    try {
      this.#drain();
      if (this.#lost === 0) return false;
      this.#enqueue(`${this.#midLine ? "\n" : ""}${this.#notice(this.#lost, this.#cause)}`, this.#lost);
      this.#lost = 0;
      this.#drain();
      return false;
    } catch (error) {
      const slow = codeOf(error) === "EAGAIN";
      if (!slow) {
        for (const { lines } of this.#queue.splice(0)) this.#lose(lines, messageOf(error));
        this.#waitingBytes = 0;
      }
      this.#retry = setTimeout(() => this.flush(), slow ? SLOW_RETRY_MS : FAILED_RETRY_MS).unref();
      return slow;
    }
  }

  #enqueue(line: string, lines: number): void {
    const bytes = Buffer.from(`${line}\n`);
    this.#queue.push({ bytes, lines });
    this.#waitingBytes += bytes.length;
  }

  #drain(): void {
    for (let next = this.#queue[0]; next; next = this.#queue[0]) {
      const written = this.#sink(next.bytes);
      if (written === 0) throw new Error("the output takes nothing");
      this.#midLine = next.bytes[written - 1] !== NEWLINE;
      this.#waitingBytes -= written;
      next.bytes = next.bytes.subarray(written);
      if (next.bytes.length === 0) this.#queue.shift();
    }
  }

  #lose(lines: number, cause: string): void {
    this.#lost += lines;
    this.#cause = cause;
  }
}
