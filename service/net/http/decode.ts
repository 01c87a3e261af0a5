import { brotliDecompressSync, constants, gunzipSync, inflateRawSync, inflateSync, type ZlibOptions } from "node:zlib";
import { codeOf, messageOf } from "../../base/errors.ts";
import { markedEncoding, withoutMark } from "../../base/text.ts";
import { TargetError } from "../errors.ts";
import type { HttpResponse } from "./exchange.ts";

const MOST_ENCODINGS = 3;

const DECOMPRESSORS = new Map<string, (bytes: Buffer, options: ZlibOptions) => Buffer>([
  ["gzip", gunzipSync],
  ["x-gzip", gunzipSync],
  ["br", brotliDecompressSync],
  // Some servers leave out the zlib wrapper, whose first two bytes are a multiple of 31.
  [
    "deflate",
    (bytes, options) =>
      ((bytes.readUInt8() & 15) === 8 && bytes.readUInt16BE() % 31 === 0 ? inflateSync : inflateRawSync)(
        bytes,
        options,
      ),
  ],
]);

/** The body as text. With `partial`, a compressed stream may end early. Rejects with a TargetError. */
export async function decodeBody({ received, headers }: HttpResponse, limit: number, partial = false): Promise<string> {
  let bytes = received();
  if (bytes.length === 0) return "";
  const encodings =
    headers
      .get("content-encoding")
      ?.join()
      .toLowerCase()
      .match(/[^\s,]+/g) ?? [];
  if (encodings.length > MOST_ENCODINGS) throw new TargetError(`the body is compressed ${encodings.length} times over`);
  for (const encoding of encodings.reverse()) bytes = decompress(bytes, encoding, limit, partial);

  const charset = charsetOf(bytes, headers.get("content-type")?.at(-1) ?? "");
  if (charset !== "utf-8") {
    const { default: iconv } = await import("iconv-lite");
    return iconv.encodingExists(charset) ? iconv.decode(bytes, charset) : new TextDecoder(charset).decode(bytes);
  }
  return withoutMark(bytes.toString());
}

function decompress(bytes: Buffer, encoding: string, limit: number, partial: boolean): Buffer {
  if (encoding === "zstd" || encoding === "compress")
    throw new TargetError(`the body is compressed with ${encoding}, which cannot be decoded`);
  const flush = encoding === "br" ? constants.BROTLI_OPERATION_FLUSH : constants.Z_SYNC_FLUSH;
  try {
    // Like a browser, take "identity", "none" or "utf-8" here to mean no compression.
    return (
      DECOMPRESSORS.get(encoding)?.(bytes, { maxOutputLength: limit, finishFlush: partial ? flush : undefined }) ??
      bytes
    );
  } catch (error) {
    throw new TargetError(
      codeOf(error) === "ERR_BUFFER_TOO_LARGE"
        ? `the decompressed body is larger than the limit of ${limit} bytes (maxBodySize)`
        : `the body is declared as ${encoding}, but cannot be decoded: ${messageOf(error)}`,
    );
  }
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
