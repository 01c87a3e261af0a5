// Only for a server that refuses HTTP/1.1.
import { connect } from "node:http2";
import type { Socket } from "node:net";
import type { Scope } from "../deadline.ts";
import { TargetError } from "../errors.ts";
import { tlsError } from "../tls.ts";
import { Body } from "./body.ts";
import { type HttpResponse, type Outgoing, tooLarge } from "./exchange.ts";

const ABOUT_THE_CONNECTION = [
  "host",
  "connection",
  "keep-alive",
  "proxy-connection",
  "upgrade",
  "te",
  "http2-settings",
];

/** As `exchange`, on a TLS connection for which `h2` was agreed. */
export function exchangeHttp2(socket: Socket, outgoing: Outgoing, peer: string, scope: Scope): Promise<HttpResponse> {
  const { method, path, headers, body: content } = outgoing;
  return new Promise((resolve, reject) => {
    const fail = (error: Error) => reject(tlsError(error, peer));
    const session = connect(`https://${peer}`, { createConnection: () => socket, settings: { enablePush: false } });
    session.on("error", fail);
    scope.defer(() => session.destroy());
    const fields = Object.entries(headers).filter(([name]) => !ABOUT_THE_CONNECTION.includes(name));
    const stream = session.request(
      { ":method": method, ":path": path, ":authority": headers.host, ...Object.fromEntries(fields) },
      { endStream: !content },
    );
    if (content) stream.end(content);
    stream.on("error", fail);
    stream.on("close", () => reject(new TargetError(`${peer} closed the connection without a response`)));

    const body = new Body("close");
    async function readBody(limit: number): Promise<void> {
      try {
        for await (const bytes of stream) {
          body.add(bytes);
          if (body.size > limit) break;
        }
        if (!stream.rstCode) body.end();
      } catch {
        // The body stays open, which is reported below.
      }
      if (body.size > limit) throw tooLarge(limit);
      if (body.state === "open") throw new TargetError(`the body from ${peer} broke off after ${body.size} bytes`);
    }

    stream.on("response", (received) => {
      const named = Object.entries(received).filter(([name]) => !name.startsWith(":"));
      resolve({
        status: Number(received[":status"]),
        statusText: "",
        headers: new Map(named.map(([name, values = []]) => [name, [values].flat()])),
        received: () => body.bytes,
        readBody,
      });
    });
  });
}
