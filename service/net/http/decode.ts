import { markedEncoding, withoutMark } from "../../base/text.ts";
import { TargetError } from "../errors.ts";
import { decompress } from "./decompress.ts";
import type { HttpResponse } from "./exchange.ts";
import { listOf } from "./head.ts";

const MOST_ENCODINGS = 5;

/** As much of the body as has been received, as text. Rejects with a TargetError. */
export async function decodeBody({ received, headers }: HttpResponse, limit: number): Promise<string> {
  let bytes = received();
  if (bytes.length === 0) return "";
  const encodings = [...listOf(headers, "content-encoding"), ...listOf(headers, "transfer-encoding")];
  if (encodings.length > MOST_ENCODINGS) throw new TargetError(`the body is encoded ${encodings.length} times over`);
  for (const encoding of encodings.reverse()) bytes = decompress(bytes, encoding, limit);

  const charset = charsetOf(bytes, headers.get("content-type")?.at(-1) ?? "");
  if (charset !== "utf-8") {
    const { default: iconv } = await import("iconv-lite");
    return iconv.encodingExists(charset) ? iconv.decode(bytes, charset) : new TextDecoder(charset).decode(bytes);
  }
  return withoutMark(bytes.toString());
}

/** As a browser decides: the byte-order mark, then the header, then the document's own word. */
function charsetOf(bytes: Buffer, contentType: string): string {
  const marked = markedEncoding(bytes.subarray(0, 3));
  if (marked) return marked;
  const declared = /charset\s*=\s*["']?([\w:.-]+)/i.exec(contentType)?.[1];
  if (declared) return canonicalCharset(declared);
  if (contentType.includes("json")) return "utf-8";
  const start = bytes.toString("latin1", 0, 2048);
  const own = /<(?:meta\b[^<>]*?charset|\?xml\b[^<>]*?encoding)\s*=\s*["']?([\w:.-]+)/i.exec(start)?.[1];
  // A document that could be read this far is not UTF-16, whatever it says.
  return own && !/^utf-16/i.test(own) ? canonicalCharset(own) : "utf-8";
}

/** The web's names: gb2312 means GBK, and iso-8859-1 means windows-1252. */
function canonicalCharset(label: string): string {
  if (label.toLowerCase() === "utf-8") return "utf-8";
  try {
    return new TextDecoder(label).encoding;
  } catch {
    return "utf-8";
  }
}
