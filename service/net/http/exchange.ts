import type { Socket } from "node:net";
import { memoize } from "../../base/memoize.ts";
import { TargetError } from "../errors.ts";
import { readSome } from "../read.ts";
import { ProtocolRefused } from "../tls.ts";
import { Body } from "./body.ts";
import { framingOf, type Head, mayBeHttp, parseHead } from "./head.ts";

export interface Outgoing {
  method: string;
  /** The request target: a path, or for a proxy a whole URL. */
  path: string;
  headers: Record<string, string>;
  body?: Buffer | undefined;
}

export interface HttpResponse extends Head {
  /** What `readBody` has received so far, still compressed. */
  received(): Buffer;
  /** Rejects if the body is cut short, or is larger than `limit` bytes. Call it once. */
  readBody(limit: number): Promise<void>;
}

const LARGEST_HEADERS = 64 * 1024;
const NOTHING = Buffer.alloc(0);

/** Case should not matter, but small embedded servers look for exactly `Content-Length`. */
const capitalized = memoize((name: string) => name.replace(/(?:^|-)[a-z]/g, (start) => start.toUpperCase()));

/** Sends one request on an open connection, and resolves when the response headers are there. */
export async function exchange(
  socket: Socket,
  outgoing: Outgoing,
  peer: string,
  lenient: boolean,
): Promise<HttpResponse> {
  socket.write(serialized(outgoing));
  const { head, rest } = await readHead(socket, peer, lenient);
  const body = new Body(framingOf(outgoing.method, head, peer, lenient));
  return { ...head, received: () => body.bytes, readBody: (limit) => readBody(socket, body, rest, limit, peer) };
}

/** In one piece, as a small server may read only once. */
function serialized({ method, path, headers, body }: Outgoing): Buffer {
  let text = `${method} ${path} HTTP/1.1\r\n`;
  for (const [name, value] of Object.entries(headers)) {
    if (/[\0\r\n]/.test(value)) throw new Error(`the request header ${name} holds a line break or a null byte`);
    text += `${capitalized(name)}: ${value}\r\n`;
  }
  const head = Buffer.from(`${text}\r\n`, "latin1");
  return body ? Buffer.concat([head, body]) : head;
}

/** The headers of the final response, and the bytes that came after them. */
async function readHead(socket: Socket, peer: string, lenient: boolean): Promise<{ head: Head; rest: Buffer }> {
  let lines: string[] = [];
  let line = "";
  for (let size = 0; ;) {
    // A server that hangs up on a request which it has not read to the end causes a reset.
    const bytes = await readSome(socket, peer).catch((error) => (lines.length > 0 ? "closed" : Promise.reject(error)));
    if (typeof bytes === "string") break;
    for (let at = 0; at < bytes.length;) {
      const end = bytes.indexOf(10, at) + 1 || bytes.length;
      line += bytes.toString("latin1", at, end);
      size += end - at;
      at = end;
      if (lines.length === 0 && !mayBeHttp(line.trimStart())) throw foreignAnswer(bytes, peer);
      if (size > LARGEST_HEADERS) {
        throw new TargetError(`the response headers from ${peer} are larger than the limit of 64 KiB`);
      }
      if (bytes[end - 1] !== 10) break;
      const text = withoutLineEnd(line);
      line = "";
      if (text) {
        lines.push(text);
      } else if (lines.length > 0) {
        const head = parseHead(lines, peer, lenient);
        if (isFinal(head)) return { head, rest: bytes.subarray(end) };
        lines = [];
      }
    }
  }
  // Tiny servers hang up in place of the blank line. Half a header is not believed, but a status code is whole.
  if (lines.length === 0 && line.trim()) lines.push(withoutLineEnd(line));
  const head = lines.length > 0 && parseHead(lines, peer, lenient);
  if (head && isFinal(head)) return { head, rest: NOTHING };
  throw new TargetError(`${peer} closed the connection without a response`);
}

/** A server that speaks only HTTP/2 begins with a frame of settings: three bytes of length, type 4, and five zeros. */
function foreignAnswer(bytes: Buffer, peer: string): TargetError {
  const isHttp2 = /^0000..040{10}$/.test(bytes.toString("hex", 0, 9));
  return new (isHttp2 ? ProtocolRefused : TargetError)(`${peer} did not answer in HTTP`);
}

const isFinal = ({ status }: Head) => status >= 200 || status === 101;

/** A script that prints CRLF in text mode on Windows sends two CRs. */
function withoutLineEnd(line: string): string {
  let end = line.length;
  while (line[end - 1] === "\n" || line[end - 1] === "\r") end--;
  return line.slice(0, end);
}

export const tooLarge = (limit: number) =>
  new TargetError(`the body is larger than the limit of ${limit} bytes (maxBodySize)`);

async function readBody(socket: Socket, body: Body, first: Buffer, limit: number, peer: string): Promise<void> {
  const brokeOff = (why = "") => new TargetError(`the body from ${peer} broke off after ${body.size} bytes${why}`);
  for (let bytes: Buffer | string = first; ; bytes = await readSome(socket, peer).catch(() => "failed")) {
    if (typeof bytes !== "string") body.add(bytes);
    else if (bytes === "closed" && socket.readableEnded) body.end();
    if (body.size > limit) throw tooLarge(limit);
    if (body.state === "complete") return;
    if (body.state === "malformed") throw brokeOff(", at a malformed chunk");
    if (typeof bytes === "string") throw brokeOff();
  }
}
