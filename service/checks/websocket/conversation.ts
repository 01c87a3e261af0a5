import type { Socket } from "node:net";
import { WebSocket } from "ws";
import { codeOf } from "../../base/errors.ts";
import { show } from "../../conditions/matcher.ts";
import { connect } from "../../net/connect.ts";
import { type Scope, settledWithin } from "../../net/deadline.ts";
import { formatAddress, TargetError } from "../../net/errors.ts";
import { type HttpRequest, tlsFor, withAuthorization } from "../../net/http/request.ts";
import type { Family } from "../../net/lookup.ts";
import { startTls, tlsError } from "../../net/tls.ts";
import type { Authenticated } from "../http/auth.ts";

interface Plan extends Authenticated {
  family?: Family | undefined;
  protocols?: string[] | undefined;
  send?: string | Buffer | undefined;
  until?: string | undefined;
}

const LARGEST_MESSAGE = 1024 * 1024;
const NORMAL_CLOSURE = 1000;
const GOODBYE_MS = 250;

class UpgradeRefused extends TargetError {
  status = 0;
}

/** Only with endless patience is it a failure that no reply comes. Rejects with a TargetError or a MonitorError. */
export async function converse(plan: Plan, patienceMs: number, scope: Scope) {
  const { client, peer, replied } = await open(plan, plan.request, scope).catch(async (error: unknown) => {
    if (!(error instanceof UpgradeRefused && error.status === 401)) throw error;
    const renewed = await plan.answerChallenge?.(
      { status: 401, statusText: "", headers: new Map() },
      plan.request,
      scope,
    );
    return renewed ? open(plan, withAuthorization(plan.request, renewed), scope) : Promise.reject(error);
  });
  const openedAt = performance.now();
  if (plan.send) client.send(plan.send);
  scope.phase = `waiting for a message from ${peer}${plan.until ? ` that contains ${show(plan.until)}` : ""}`;
  const waitMs = Math.min(patienceMs, scope.remainingMs - GOODBYE_MS);
  const reply = await (patienceMs === Infinity ? replied : settledWithin(replied, waitMs).catch(() => undefined));
  const endedAt = reply ? performance.now() : openedAt;

  // Servers log a client that just hangs up as an error.
  const closed = new Promise((resolve) => client.once("close", resolve));
  client.close(NORMAL_CLOSURE);
  if (client.readyState !== WebSocket.CLOSED) await settledWithin(closed, Math.min(GOODBYE_MS, scope.remainingMs / 2));
  return { reply, endedAt };
}

async function open({ family, protocols, until }: Plan, request: HttpRequest, scope: Scope) {
  const { url, headers } = request;
  const peer = formatAddress(url.host, url.port);
  let socket: Socket = await connect({ ...url, family }, scope);
  if (url.secure) socket = await startTls(socket, url, scope, tlsFor(request), ["http/1.1"]);
  scope.phase = `waiting for ${peer} to accept the WebSocket`;
  const client = new WebSocket(url.href, [...new Set(protocols)], {
    createConnection: () => socket,
    headers,
    maxPayload: LARGEST_MESSAGE,
  });
  scope.defer(() => client.terminate());

  // A greeting may come in one piece with the handshake, so this listens from the start.
  const replied = new Promise<Buffer>((resolve, reject) => {
    client.on("message", (message: Buffer) => (!until || message.includes(until)) && resolve(message));
    client.on("error", (error) => reject(explain(error, peer)));
    client.on("close", (code, reason) => {
      const why = reason.length > 0 ? `code ${code}, ${show(reason.toString())}` : `code ${code}`;
      reject(new TargetError(`${peer} closed the WebSocket without a reply (${why})`));
    });
    client.on("unexpected-response", (_, { statusCode = 0, statusMessage }) => {
      const hint = [401, 403].includes(statusCode)
        ? "check auth and the Origin header"
        : "check the path, and that a proxy passes the Upgrade header on";
      const refusal = new UpgradeRefused(
        `${peer} answered ${statusCode} ${statusMessage} and opened no WebSocket; ${hint}`,
      );
      reject(Object.assign(refusal, { status: statusCode }));
    });
  });
  await new Promise((resolve, reject) => (client.once("open", resolve), replied.catch(reject)));
  return { client, peer, replied };
}

function explain(error: Error, peer: string): Error {
  const code = codeOf(error) ?? "";
  if (code === "WS_ERR_UNSUPPORTED_MESSAGE_LENGTH")
    return new TargetError(`a message from ${peer} is larger than 1 MiB`);
  return code.startsWith("HPE_") ? new TargetError(`${peer} did not answer in HTTP`) : tlsError(error, peer);
}
