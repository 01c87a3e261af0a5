// Node's resolver calls some answers malformed that dig and real clients read: a compressed SRV target, a CAA without
// a value, a datagram that was truncated within a record. So this check puts its question itself.
import { randomInt } from "node:crypto";
import { createSocket } from "node:dgram";
import { isIPv6 } from "node:net";
import { SECOND } from "../../base/duration.ts";
import { connectToAny } from "../../net/connect.ts";
import { type Scope, settledWithin } from "../../net/deadline.ts";
import type { DnsServer } from "../../net/dns-server.ts";
import { formatAddress, MonitorError, networkError, TargetError, TimeoutError } from "../../net/errors.ts";
import { readSome } from "../../net/read.ts";
import { decodeReply, encodeQuery, isReplyTo, isTruncated, type Question, type Reply, words } from "./message.ts";

/** How long to wait after each sending of a query. */
const WAITS = [1, 2, 4, 5, 5].map((seconds) => seconds * SECOND);
const NEXT_SERVER_AFTER = SECOND;
const LENGTH_FIELD = 2;

const FORMERR = 1;
export const NXDOMAIN = 3;
const FAULTS: Record<number, string> = {
  [FORMERR]: "did not understand the query (FORMERR)",
  2: "failed to look it up (SERVFAIL)",
  4: "does not support the query (NOTIMP)",
  5: "refused the query (REFUSED)",
};

/**
 * Turns to the next server when one fails or is slow. Rejects with a MonitorError, or with a TargetError whose message
 * completes "the server …".
 */
export async function askAny(servers: DnsServer[], question: Question, scope: Scope): Promise<Reply> {
  const attempts: Promise<Reply>[] = [];
  for (const server of servers) {
    attempts.push(ask(server, question, scope));
    const reply = await settledWithin(Promise.any(attempts), NEXT_SERVER_AFTER).catch(() => undefined);
    if (reply) return reply;
  }
  return Promise.any(attempts).catch(({ errors }: AggregateError) => {
    throw errors.find((error) => error instanceof TargetError) ?? errors[0];
  });
}

async function ask(server: DnsServer, question: Question, scope: Scope, withEdns = true): Promise<Reply> {
  const id = randomInt(0x10000);
  const query = encodeQuery(id, question, withEdns);
  const isReply = (message: Buffer) => isReplyTo(id, question, message);
  const datagram = await overUdp(server, query, isReply, scope);
  const message = isTruncated(datagram) ? await overTcp(server, query, scope) : datagram;
  const reply = isReply(message) ? decodeReply(message, question) : undefined;
  if (!reply) throw new TargetError("sent a malformed answer");
  if (reply.code === 0 || reply.code === NXDOMAIN) return reply;
  if (reply.code === FORMERR && withEdns) return ask(server, question, scope, false);
  throw new TargetError(FAULTS[reply.code] ?? `gave no usable answer (code ${reply.code})`);
}

function overUdp({ host, port }: DnsServer, query: Buffer, isReply: (message: Buffer) => boolean, scope: Scope) {
  return new Promise<Buffer>((resolve, reject) => {
    if (scope.closed) return reject(new TimeoutError("was not asked in time"));
    const socket = createSocket(isIPv6(host) ? "udp6" : "udp4");
    let timer: NodeJS.Timeout | undefined;
    scope.defer(() => (clearTimeout(timer), socket.close()));

    function onError(error: Error): void {
      clearTimeout(timer);
      const described = networkError(error, host);
      reject(described instanceof MonitorError ? described : new TargetError("cannot be reached"));
    }

    function send([wait, ...later] = WAITS): void {
      if (wait === undefined) return reject(new TimeoutError("does not answer"));
      socket.send(query, (error) => error && onError(error));
      timer = setTimeout(send, wait, later);
    }

    socket.on("message", (message) => isReply(message) && (clearTimeout(timer), resolve(message)));
    socket.on("error", onError).on("connect", send).connect(port, host);
  });
}

async function overTcp({ host, port }: DnsServer, query: Buffer, scope: Scope): Promise<Buffer> {
  try {
    const socket = await connectToAny([host], port, scope);
    socket.write(Buffer.concat([words(query.length), query]));
    for (let received = Buffer.alloc(0); ;) {
      const bytes = await readSome(socket, formatAddress(host, port));
      if (typeof bytes === "string") throw new TargetError("it closed the connection");
      received = Buffer.concat([received, bytes]);
      const end = received.length < LENGTH_FIELD ? Infinity : LENGTH_FIELD + received.readUInt16BE(0);
      if (received.length >= end) return received.subarray(LENGTH_FIELD, end);
    }
  } catch (error) {
    if (!(error instanceof TargetError)) throw error;
    throw new TargetError(`truncated its answer, and did not give it over TCP: ${error.message}`);
  }
}
