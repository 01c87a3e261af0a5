import { type IncomingMessage, request as sendRequest } from "node:http";
import type { Socket } from "node:net";
import { codeOf } from "../../base/errors.ts";
import { memoize } from "../../base/memoize.ts";
import { TargetError } from "../errors.ts";
import { tlsError } from "../tls.ts";

export interface Outgoing {
  method: string;
  /** The request target: a path, or for a proxy a whole URL. */
  path: string;
  headers: Record<string, string>;
  body?: Buffer | undefined;
}

export interface HttpResponse {
  status: number;
  statusText: string;
  /** Names in lower case. A repeated header has several values. */
  headers: Map<string, string[]>;
  /** What `readBody` has received so far, still compressed. */
  received(): Buffer;
  /** Rejects if the body is cut short, or is larger than `limit` bytes. */
  readBody(limit: number): Promise<void>;
}

const LARGEST_HEADERS = 64 * 1024;

/** Case should not matter, but small embedded servers look for exactly `Content-Length`. */
const capitalized = memoize((name: string) => name.replace(/(?:^|-)[a-z]/g, (start) => start.toUpperCase()));

/** Sends one request on an open connection, and resolves when the response headers are there. */
export function exchange(socket: Socket, outgoing: Outgoing, peer: string, lenient: boolean): Promise<HttpResponse> {
  return new Promise((resolve, reject) => {
    const onResponse = (message: IncomingMessage) => resolve(toResponse(message, peer));
    sendRequest({
      method: outgoing.method,
      path: outgoing.path,
      headers: Object.fromEntries(Object.entries(outgoing.headers).map(([name, value]) => [capitalized(name), value])),
      createConnection: () => socket,
      maxHeaderSize: LARGEST_HEADERS,
      insecureHTTPParser: lenient,
    })
      .on("response", onResponse)
      .on("upgrade", onResponse)
      .on("connect", onResponse)
      .on("error", (error) => reject(describe(error, peer)))
      .end(outgoing.body);
  });
}

function toResponse(message: IncomingMessage, peer: string): HttpResponse {
  const headers = new Map(Object.entries(message.headersDistinct as Record<string, string[]>));
  let store: Buffer = Buffer.alloc(0);
  let size = 0;
  const readBody = (limit: number) =>
    new Promise<void>((resolve, reject) => {
      const cutShort = () => reject(new TargetError(`the body from ${peer} broke off after ${size} bytes`));
      if (message.destroyed) return cutShort();
      message
        .on("end", resolve)
        .on("error", cutShort)
        .on("data", (chunk: Buffer) => {
          store = append(store, size, chunk);
          size += chunk.length;
          if (size <= limit) return;
          reject(new TargetError(`the body is larger than the limit of ${limit} bytes (maxBodySize)`));
          message.destroy();
        });
    });
  const received = () => store.subarray(0, size);
  return { status: message.statusCode ?? 0, statusText: message.statusMessage ?? "", headers, received, readBody };
}

/** One growing buffer, since a list of one-byte chunks would take a hundred times their size. */
function append(store: Buffer, used: number, chunk: Buffer): Buffer {
  if (used === 0) return chunk;
  const needed = used + chunk.length;
  const target = needed <= store.length ? store : Buffer.concat([store], Math.max(needed, 2 * used));
  chunk.copy(target, used);
  return target;
}

function describe(error: Error, peer: string): Error {
  const code = codeOf(error) ?? "";
  if (error.message === "socket hang up") return new TargetError(`${peer} closed the connection without a response`);
  if (code === "HPE_HEADER_OVERFLOW")
    return new TargetError(`the response headers from ${peer} are larger than the limit of 64 KiB`);
  if (code === "HPE_INVALID_CONSTANT") return new TargetError(`${peer} did not answer in HTTP`);
  if (code.startsWith("HPE_")) return new TargetError(`malformed response from ${peer}: ${describeMalformed(error)}`);
  return tlsError(error, peer);
}

function describeMalformed(error: Error & { reason?: string; rawPacket?: Buffer; bytesParsed?: number }): string {
  const { reason = error.message, rawPacket = Buffer.alloc(0), bytesParsed = 0 } = error;
  const header = /\n([\w-]+):[^\n]*$/.exec(rawPacket.toString("latin1", 0, bytesParsed))?.[1];
  const byte = rawPacket[bytesParsed] ?? 0x20;
  const isControl = byte === 0x7f || (byte < 0x20 && byte !== 0x0a && byte !== 0x0d);
  if (!header) return reason;
  const fault = isControl ? `the control byte 0x${byte.toString(16).padStart(2, "0")}` : reason;
  return `${fault} in the header ${header}; lenientHeaders: true may tolerate it`;
}
