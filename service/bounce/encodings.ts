// A "binary" string holds one byte in each character. Mail is split in that form, and only the text is decoded.
import { isUtf8 } from "node:buffer";
import { TextDecoder } from "node:util";
import { markedEncoding, markedUtf16 } from "../base/text.ts";

const EIGHT_BIT = /[\x80-\xff]/;
const JIS_ESCAPE = "\x1b$";
const ENCODED_WORD = /=\?([\w*.:-]{1,40})\?([bq])\?([^?]{0,1000})\?=(?:\s+(?==\?))?/gi;
const decoders = new Map<string, TextDecoder>();

export function toLineFeeds(text: string): string {
  return text.includes("\r") ? text.replace(/\r\r\n|\r\n?/g, "\n") : text;
}

export function toBinary(message: Uint8Array | string): string {
  const bytes =
    typeof message === "string"
      ? Buffer.from(message)
      : Buffer.from(message.buffer, message.byteOffset, message.length);
  const utf16 = markedUtf16(bytes);
  if (utf16) return toBinary(new TextDecoder(utf16).decode(bytes));
  return toLineFeeds(bytes.toString("latin1", markedEncoding(bytes) === "utf-8" ? 3 : 0));
}

export function decodeTransfer(body: string, encoding: string): string {
  if (/^quoted-printable/i.test(encoding)) return decodeQuoted(body);
  // Some servers keep the label of a message whose body they have replaced with plain text.
  const isBase64 = /^base64/i.test(encoding) && /^\s*[\w+/=]+[ \t]*(?:\n|$)/.test(body);
  return isBase64 ? Buffer.from(body, "base64").toString("latin1") : body;
}

function decodeQuoted(text: string): string {
  return text.replace(/=(?:([\da-f]{2})|[ \t]*\n)/gi, (_, hex?: string) =>
    hex ? String.fromCharCode(Number.parseInt(hex, 16)) : "",
  );
}

/** Labels are often wrong or missing, so bytes that are plainly UTF-8 or ISO-2022-JP overrule them. */
export function decodeCharset(binary: string, charset = ""): string {
  if (/utf-?7/i.test(charset)) return binary.replace(/\+([A-Za-z\d+/]*)-?/g, decodeUtf7Run);
  const wide = /^utf-?16/i.test(charset);
  const jis = binary.includes(JIS_ESCAPE);
  if (!wide && !jis && !EIGHT_BIT.test(binary)) return binary;
  const bytes = Buffer.from(binary, "latin1");
  if (wide) return decoderFor(markedUtf16(bytes) ?? charset).decode(bytes);
  if (jis) return decoderFor("iso-2022-jp").decode(bytes);
  if (isUtf8(bytes)) return bytes.toString();
  return decoderFor(/2022-jp/i.test(charset) ? "euc-jp" : charset).decode(bytes);
}

function decodeUtf7Run(_: string, base64: string): string {
  return base64 ? decoderFor("utf-16be").decode(Buffer.from(base64, "base64")) : "+";
}

function decoderFor(charset: string): TextDecoder {
  const label = charset.toLowerCase() || "windows-1252";
  try {
    const decoder = decoders.get(label) ?? new TextDecoder(label);
    decoders.set(label.trim(), decoder);
    return decoder;
  } catch {
    return decoderFor("windows-1252");
  }
}

/** Decodes raw bytes and RFC 2047 words. */
export function decodeHeader(value: string): string {
  return decodeCharset(value).replace(ENCODED_WORD, (_, charset: string, encoding: string, text: string) =>
    decodeCharset(
      /b/i.test(encoding) ? decodeTransfer(text, "base64") : decodeQuoted(text.replaceAll("_", " ")),
      charset.split("*")[0],
    ),
  );
}

const ENTITIES: Record<string, string> = { lt: "<", gt: ">", amp: "&", quot: '"', apos: "'", nbsp: " " };

export function htmlToText(html: string): string {
  return html
    .replace(/<(style|script|title)\b[^<>]*>[^<]*/gi, "")
    .replace(/<\/?(?:br|p|div|tr|li|h\d)\b[^<>]*>/gi, "\n")
    .replace(/<(?![^\s<>@]{1,64}@)[^<>]*>/g, "")
    .replace(/&(?:#(\d{1,5}|x[\da-f]{1,4})|(lt|gt|amp|quot|apos|nbsp));/g, (_, code?: string, name?: string) =>
      code ? String.fromCharCode(Number(`0${code}`)) : (ENTITIES[name ?? ""] ?? ""),
    );
}
