// For a server that refuses HTTP/1.1, and for gRPC.
import { connect, type IncomingHttpHeaders } from "node:http2";
import type { Socket } from "node:net";
import { TLSSocket } from "node:tls";
import { codeOf } from "../../base/errors.ts";
import type { Scope } from "../deadline.ts";
import { TargetError } from "../errors.ts";
import { tlsError } from "../tls.ts";
import { Body } from "./body.ts";
import { type HttpResponse, type Outgoing, tooLarge } from "./exchange.ts";

const ABOUT_THE_CONNECTION = ["host", "connection", "keep-alive", "proxy-connection", "upgrade", "http2-settings"];

export interface Http2Response extends HttpResponse {
  /** The headers that follow the body, once that has been read. */
  trailers(): HttpResponse["headers"];
}

function byName(received: IncomingHttpHeaders): HttpResponse["headers"] {
  const named = Object.entries(received).filter(([name]) => !name.startsWith(":"));
  return new Map(named.map(([name, values = []]) => [name, [values].flat()]));
}

/** As `exchange`, on a connection to a server that is known to speak HTTP/2. */
export function exchangeHttp2(socket: Socket, outgoing: Outgoing, peer: string, scope: Scope): Promise<Http2Response> {
  const { method, path, headers, body: content } = outgoing;
  return new Promise((resolve, reject) => {
    const fail = (error: Error) =>
      reject(
        codeOf(error) === "ERR_HTTP2_ERROR"
          ? new TargetError(`${peer} did not answer in HTTP/2`)
          : tlsError(error, peer),
      );
    const scheme = socket instanceof TLSSocket ? "https" : "http";
    const session = connect(`${scheme}://${peer}`, { createConnection: () => socket, settings: { enablePush: false } });
    session.on("error", fail);
    scope.defer(() => session.destroy());
    const fields = Object.entries(headers).filter(([name, value]) =>
      name === "te" ? value === "trailers" : !ABOUT_THE_CONNECTION.includes(name),
    );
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

    let trailers: IncomingHttpHeaders = {};
    stream.on("trailers", (received) => (trailers = received));
    stream.on("response", (received) => {
      resolve({
        status: Number(received[":status"]),
        statusText: "",
        headers: byName(received),
        trailers: () => byName(trailers),
        received: () => body.bytes,
        readBody,
      });
    });
  });
}
