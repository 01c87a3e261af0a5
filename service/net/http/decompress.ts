import zlib, { type ZlibOptions } from "node:zlib";
import { codeOf, messageOf } from "../../base/errors.ts";
import { TargetError } from "../errors.ts";

type Decompressor = (bytes: Buffer, options: ZlibOptions) => Buffer;

// HTTP has said where the body ends. Many servers only flush the stream inside it, so that need not have an end.
const ZLIB = { finishFlush: zlib.constants.Z_SYNC_FLUSH };
const BROTLI = { finishFlush: zlib.constants.BROTLI_OPERATION_FLUSH };

/** Undefined for one that is known, but cannot be decoded. Node has zstd since 22.15. */
const DECOMPRESSORS = new Map<string, Decompressor | undefined>([
  ["gzip", gunzip],
  ["x-gzip", gunzip],
  ["deflate", inflate],
  ["br", (bytes, options) => zlib.brotliDecompressSync(bytes, { ...options, ...BROTLI })],
  ["zstd", (zlib as { zstdDecompressSync?: Decompressor }).zstdDecompressSync],
  ["compress", undefined],
]);

/** Undoes one encoding. Throws a TargetError. */
export function decompress(bytes: Buffer, encoding: string, limit: number): Buffer {
  // Like a browser, take "identity", "none" or "utf-8" here to mean no compression.
  if (!DECOMPRESSORS.has(encoding)) return bytes;
  const decompressor = DECOMPRESSORS.get(encoding);
  if (!decompressor) throw new TargetError(`the body is compressed with ${encoding}, which cannot be decoded`);
  try {
    return decompressor(bytes, { maxOutputLength: limit });
  } catch (error) {
    throw new TargetError(
      codeOf(error) === "ERR_BUFFER_TOO_LARGE"
        ? `the decompressed body is larger than the limit of ${limit} bytes (maxBodySize)`
        : `the body is declared as ${encoding}, but cannot be decoded: ${messageOf(error)}`,
    );
  }
}

/** Some servers leave out the zlib wrapper, whose first two bytes are a multiple of 31. */
function inflate(bytes: Buffer, options: ZlibOptions): Buffer {
  const wrapped = (bytes.readUInt8() & 15) === 8 && bytes.readUInt16BE() % 31 === 0;
  return (wrapped ? zlib.inflateSync : zlib.inflateRawSync)(bytes, { ...options, ...ZLIB });
}

/** Also takes a zlib stream, which some servers call gzip. */
function gunzip(bytes: Buffer, options: ZlibOptions): Buffer {
  try {
    return zlib.unzipSync(bytes, { ...options, ...ZLIB });
  } catch (error) {
    // The stream was sound, checksum and all, but Node takes what a script printed after it for a second one.
    if (messageOf(error) !== "incorrect header check" || bytes.readUInt16BE() !== 0x1f8b) throw error;
    return zlib.inflateRawSync(bytes.subarray(gzipHeaderSize(bytes)), options);
  }
}

/** RFC 1952: ten bytes, then by its flags an extra field, a name, a comment and a checksum. */
function gzipHeaderSize(bytes: Buffer): number {
  const flags = bytes.readUInt8(3);
  let size = 10;
  if (flags & 4) size += 2 + bytes.readUInt16LE(size);
  if (flags & 8) size = bytes.indexOf(0, size) + 1;
  if (flags & 16) size = bytes.indexOf(0, size) + 1;
  return flags & 2 ? size + 2 : size;
}
