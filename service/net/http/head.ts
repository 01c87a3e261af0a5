// Node's parser refuses much that small and old servers send and that curl and browsers take, and no option changes
// that. Its strictness guards a connection that is used again, which ours never are.
import { TargetError } from "../errors.ts";

export interface Head {
  status: number;
  statusText: string;
  /** Names in lower case. A repeated header has several values. */
  headers: Map<string, string[]>;
}

/** Where the body ends: after so many bytes, at its last chunk, or with the connection. */
export type Framing = number | "chunked" | "close";

const STATUS_LINE = /^HTTP\/\d(?:\.\d)?[ \t]+([1-9]\d\d)(?!\d)(.*)$/is;
// oxlint-disable-next-line no-control-regex
const CONTROL_BYTE = /[\0-\x08\n-\x1f\x7f]/;

/** Whether a response may begin so. Another protocol is known by its first bytes, and may never end a line. */
export function mayBeHttp(start: string): boolean {
  return "HTTP/".startsWith(start.slice(0, 5).toUpperCase());
}

/** `lines` have one character for each byte, and no line ends. Throws a TargetError. */
export function parseHead([statusLine = "", ...lines]: string[], peer: string, lenient: boolean): Head {
  const [, status, statusText = ""] = STATUS_LINE.exec(statusLine) ?? [];
  if (!status) throw new TargetError(`malformed response from ${peer}: its status line is ${quoted(statusLine)}`);
  const headers = new Map<string, string[]>();
  let name = "";
  let values: string[] | undefined;
  for (const line of lines) {
    const colon = line.indexOf(":");
    if (values && isBlank(line[0])) {
      values.push(trimmed(`${values.pop()} ${trimmed(line)}`));
    } else if (colon >= 0) {
      name = trimmed(line.slice(0, colon));
      const key = name.toLowerCase();
      headers.set(key, (values = headers.get(key) ?? []));
      values.push(trimmed(line.slice(colon + 1)));
    } else if (!lenient) {
      throw malformed(peer, "a header line has no colon");
    }
    const control = !lenient && CONTROL_BYTE.exec(line)?.[0];
    if (control)
      throw malformed(peer, `the control byte 0x${Buffer.from(control).toString("hex")} in the header ${name}`);
  }
  return { status: Number(status), statusText: trimmed(statusText), headers };
}

/** Throws a TargetError. */
export function framingOf(method: string, { status, headers }: Head, peer: string, lenient: boolean): Framing {
  if (method === "HEAD" || method === "CONNECT" || status < 200 || status === 204 || status === 304) return 0;
  if (listOf(headers, "transfer-encoding").includes("chunked")) return "chunked";
  const lengths = listOf(headers, "content-length");
  if (lengths.length === 0) return "close";
  const numbers = lengths.filter((length) => /^\+?\d+;?$/.test(length)).map((length) => parseInt(length, 10));
  if (!lenient && (numbers.length < lengths.length || numbers.some((length) => length !== numbers[0]))) {
    throw malformed(peer, `the header Content-Length is ${quoted(lengths.join(", "))}`);
  }
  return numbers.at(-1) ?? "close";
}

/** The members of a header that is a list, in lower case. */
export function listOf(headers: Head["headers"], name: string): string[] {
  const text = headers.get(name)?.join().toLowerCase();
  return text?.match(/[^\s,]+/g) ?? [];
}

const malformed = (peer: string, fault: string) =>
  new TargetError(`malformed response from ${peer}: ${fault}; lenientHeaders: true tolerates it`);

const quoted = (text: string) => JSON.stringify(text.slice(0, 80));

const isBlank = (character: string | undefined) => character === " " || character === "\t";

/** `trim` would also take the byte 0xa0, with which a letter in UTF-8 may end. */
function trimmed(text: string): string {
  let [start, end] = [0, text.length];
  while (isBlank(text[start])) start++;
  while (end > start && isBlank(text[end - 1])) end--;
  return text.slice(start, end);
}
