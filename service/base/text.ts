import { FileError } from "./errors.ts";

/** UTF-32's little-endian mark begins like UTF-16's, so it comes first. */
const BYTE_ORDER_MARKS = [
  ["utf-32le", "fffe0000"],
  ["utf-32be", "0000feff"],
  ["utf-16le", "fffe"],
  ["utf-16be", "feff"],
  ["utf-8", "efbbbf"],
] as const;

/** The encoding that a byte-order mark names. */
export function markedEncoding(bytes: Buffer): (typeof BYTE_ORDER_MARKS)[number][0] | undefined {
  const start = bytes.toString("hex", 0, 4);
  return BYTE_ORDER_MARKS.find(([, mark]) => start.startsWith(mark))?.[0];
}

/** The same for readers that know no UTF-32, and to which its little-endian mark is UTF-16's. */
export function markedUtf16(bytes: Buffer): "utf-16le" | "utf-16be" | undefined {
  const encoding = markedEncoding(bytes.subarray(0, 2));
  return encoding === "utf-16le" || encoding === "utf-16be" ? encoding : undefined;
}

export function withoutMark(text: string): string {
  return text.startsWith("\ufeff") ? text.slice(1) : text;
}

/** Editors add a byte-order mark, and PowerShell's `>` writes UTF-16. Throws a FileError for anything but Unicode. */
export function decodeText(bytes: Buffer): string {
  const encoding = encodingOf(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    // Which legacy code page it is cannot be known, and a wrong guess would change a password or a keyword.
    const text = new TextDecoder(encoding).decode(bytes);
    const lines = text.slice(0, text.indexOf("\ufffd")).split("\n");
    const message = `the file is not valid ${encoding.toUpperCase()}, perhaps a legacy code page; save it as UTF-8`;
    throw new FileError(message, lines.length, (lines.at(-1)?.length ?? 0) + 1);
  }
}

/** By the byte-order mark or, as YAML specifies, by the zero bytes of the first character. */
function encodingOf(bytes: Buffer): string {
  const start = bytes.toString("hex", 0, 4);
  if (markedEncoding(bytes) === "utf-32le" || /^(0000|..000000)/.test(start)) {
    throw new FileError("the file is UTF-32 or binary; save it as UTF-8");
  }
  return markedUtf16(bytes) ?? (start.startsWith("00") ? "utf-16be" : /^..00/.test(start) ? "utf-16le" : "utf-8");
}
