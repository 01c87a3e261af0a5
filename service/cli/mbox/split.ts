import { withoutUtf16, type Chunks } from "./utf16.ts";

/** An mbox's "From " line: a sender, a time, and a header on the next line. */
const SEPARATOR = /[\r\n](?=From [^\r\n]{0,300}\d:\d[^\r\n]{0,60}(?:\r\n?|\n)[\w-]{1,80}:)/g;
/** Longer than any separator, so that one which straddles two chunks is seen whole. */
const OVERLAP = 512;

/**
 * The messages of an mbox, or the whole stream if it does not start like one. Only one message is held at a time, and
 * of one longer than `maxBytes` only enough to show that it is.
 */
export async function* splitMessages(chunks: Chunks, maxBytes: number): AsyncGenerator<Buffer> {
  let pieces: Buffer[] = [];
  let size = 0;
  const keep = (piece: Buffer) => {
    if (size <= maxBytes) pieces.push(piece);
    size += piece.length;
  };
  const take = (last: Buffer) => {
    keep(last);
    const message = Buffer.concat(pieces);
    [pieces, size] = [[], 0];
    return message;
  };

  let rest: Buffer = Buffer.alloc(0);
  let isMbox: boolean | undefined;
  for await (const chunk of withoutUtf16(chunks)) {
    rest = Buffer.concat([rest, chunk]);
    if (isMbox === undefined && rest.length < 16) continue;
    isMbox ??= /^\s*From /.test(rest.toString("utf8", 0, 16));
    let start = 0;
    for (const { index } of isMbox ? rest.toString("latin1").matchAll(SEPARATOR) : []) {
      yield take(rest.subarray(start, index + 1));
      start = index + 1;
    }
    const settled = Math.max(start, rest.length - OVERLAP);
    keep(rest.subarray(start, settled));
    rest = rest.subarray(settled);
  }
  if (size + rest.length > 0) yield take(rest);
}
