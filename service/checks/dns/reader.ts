const POINTER = 0xc0;
const LONGEST_NAME = 255;

/** Reads the fields of a DNS message (RFC 1035) in turn. Throws a RangeError for one that is not all there. */
export class Reader {
  readonly #message: Buffer;
  readonly #end: number;
  #at: number;

  constructor(message: Buffer, start = 0, end = message.length) {
    this.#message = message;
    this.#at = start;
    this.#end = end;
  }

  get isDone(): boolean {
    return this.#at === this.#end;
  }

  /** By default all that are left. */
  bytes(count = this.#end - this.#at): Buffer {
    if (this.#at + count > this.#end) throw new RangeError("a field is cut short");
    return this.#message.subarray(this.#at, (this.#at += count));
  }

  number(size: 1 | 2 | 4): number {
    return this.bytes(size).readUIntBE(0, size);
  }

  /** Bytes with their count before them. */
  counted(): Buffer {
    return this.bytes(this.number(1));
  }

  /** A reader of the next `count` bytes alone. */
  part(count: number): Reader {
    const start = this.#at;
    this.bytes(count);
    return new Reader(this.#message, start, this.#at);
  }

  /** In lower case, as DNS ignores case and some servers vary it, and without a final dot unless it is the root. */
  name(): string {
    const labels: string[] = [];
    this.#readLabels(labels, LONGEST_NAME);
    return labels.join(".").toLowerCase() || ".";
  }

  /** `steps` runs out if pointers lead in a circle. */
  #readLabels(labels: string[], steps: number): void {
    const first = this.number(1);
    if (first === 0) return;
    if (steps === 0 || (first > 63 && first < POINTER)) throw new RangeError("a name is not valid");
    if (first >= POINTER) {
      return new Reader(this.#message, ((first - POINTER) << 8) + this.number(1)).#readLabels(labels, steps - 1);
    }
    labels.push(escaped(this.bytes(first)));
    this.#readLabels(labels, steps - 1);
  }
}

/** As in a zone file, but for the space. */
function escaped(label: Buffer): string {
  return label
    .toString("latin1")
    .replace(/["$().;@\\]/g, "\\$&")
    .replace(/[^ -~]/g, (byte) => `\\${String(byte.charCodeAt(0)).padStart(3, "0")}`);
}
