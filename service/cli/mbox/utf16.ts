import { TextDecoder } from "node:util";
import { markedUtf16 } from "../../base/text.ts";

export type Chunks = AsyncIterable<Buffer> | Iterable<Buffer>;

/** Turns a stream that starts with a UTF-16 byte-order mark, as PowerShell writes one, into UTF-8. Others pass. */
export async function* withoutUtf16(chunks: Chunks): AsyncGenerator<Buffer> {
  let start: Buffer | undefined = Buffer.alloc(0);
  let decoder: TextDecoder | undefined;
  for await (let chunk of chunks) {
    if (start) {
      chunk = start = Buffer.concat([start, chunk]);
      if (start.length < 2) continue;
      const encoding = markedUtf16(start);
      decoder = encoding ? new TextDecoder(encoding) : undefined;
      start = undefined;
    }
    yield decoder ? Buffer.from(decoder.decode(chunk, { stream: true })) : chunk;
  }
  if (start) yield start;
}
