import type { Framing } from "./head.ts";

const LONGEST_CHUNK_LINE = 16 * 1024;
const CHUNK_SIZE = /^[ \t]*([\da-f]{1,16})[ \t\r]*(?:;|$)/i;

/** Collects a body from the bytes that follow the headers, in whatever pieces they come. */
export class Body {
  state: "open" | "complete" | "malformed";
  size = 0;
  readonly #chunked: boolean;
  /** Bytes still to come, of the body or of the present chunk. */
  #due: number;
  #line = "";
  #afterChunk = false;
  #store: Buffer = Buffer.alloc(0);

  constructor(framing: Framing) {
    this.state = framing === 0 ? "complete" : "open";
    this.#chunked = framing === "chunked";
    this.#due = framing === "chunked" ? 0 : framing === "close" ? Infinity : framing;
  }

  get bytes(): Buffer {
    return this.#store.subarray(0, this.size);
  }

  add(bytes: Buffer): void {
    for (let at = 0; at < bytes.length && this.state === "open";) {
      at = this.#due > 0 ? this.#takeData(bytes, at) : this.#takeLine(bytes, at);
    }
  }

  /** The server has closed the connection in good order. */
  end(): void {
    if (this.#due === Infinity) this.state = "complete";
  }

  #takeData(bytes: Buffer, at: number): number {
    const data = bytes.subarray(at, at + this.#due);
    this.#store = append(this.#store, this.size, data);
    this.size += data.length;
    this.#due -= data.length;
    if (this.#due === 0 && !this.#chunked) this.state = "complete";
    return at + data.length;
  }

  #takeLine(bytes: Buffer, at: number): number {
    const found = bytes.indexOf(10, at);
    const end = found < 0 ? bytes.length : found;
    this.#line += bytes.toString("latin1", at, end);
    if (this.#line.length > LONGEST_CHUNK_LINE) this.state = "malformed";
    else if (found >= 0) this.#endLine();
    return end + 1;
  }

  /** A chunk is a line with its size, the data, and a line end. Trailers are not waited for. */
  #endLine(): void {
    if (this.#afterChunk) {
      if (!/^\r*$/.test(this.#line)) this.state = "malformed";
    } else {
      this.#due = parseInt(CHUNK_SIZE.exec(this.#line)?.[1] ?? "", 16);
      if (Number.isNaN(this.#due)) this.state = "malformed";
      if (this.#due === 0) this.state = "complete";
    }
    this.#afterChunk = !this.#afterChunk;
    this.#line = "";
  }
}

/** One growing buffer, since a list of one-byte chunks would take a hundred times their size. */
function append(store: Buffer, used: number, chunk: Buffer): Buffer {
  if (used === 0) return chunk;
  const needed = used + chunk.length;
  const target = needed <= store.length ? store : Buffer.concat([store], Math.max(needed, 2 * used));
  chunk.copy(target, used);
  return target;
}
