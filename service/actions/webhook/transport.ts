import { DeliveryError, type Receipt } from "../../base/delivery.ts";
import { SECOND } from "../../base/duration.ts";
import { messageOf } from "../../base/errors.ts";
import { connect } from "../../net/connect.ts";
import { type Scope, settledWithin, withDeadline } from "../../net/deadline.ts";
import { decodeBody } from "../../net/http/decode.ts";
import type { HttpResponse } from "../../net/http/exchange.ts";
import { Fetch } from "../../net/http/fetch.ts";
import type { Head } from "../../net/http/head.ts";
import type { HttpRequest } from "../../net/http/request.ts";
import type { HttpUrl } from "../../net/http/url.ts";
import type { Family } from "../../net/lookup.ts";
import { anonymousTls, type TlsSettings } from "../../net/tls-options.ts";
import { startTls } from "../../net/tls.ts";

export interface Answer extends Head {
  /** Where the request went. Its path is a secret. */
  url: HttpUrl;
  /** As much of the body as could be read. */
  text: string;
  /** Why that is not all of it. */
  unfinished: string | undefined;
}

/** Decides whether a receiver has taken the delivery. */
export interface Judge {
  /** Whether the body is worth waiting for until the time limit. */
  needsBody: boolean;
  /** Throws a DeliveryError for a refusal. */
  verdict(answer: Answer, scope: Scope): Receipt | Promise<Receipt>;
}

export interface Route {
  timeout: number;
  proxy?: HttpUrl | undefined;
  family?: Family | undefined;
}

const LARGEST_ANSWER = 1024 * 1024;

/**
 * Following a redirect would turn the POST into a GET, or hand the alert to a server that nobody named. Refusing an
 * untidy answer would only send the alert a second time.
 */
const OPTIONS = { followRedirects: false, maxRedirects: 0, lenientHeaders: true, wantsExpiry: false };

/** Makes one attempt at a delivery over HTTP. Rejects with a DeliveryError. */
export async function deliver(
  request: HttpRequest,
  route: Route,
  judge: Judge,
  signal?: AbortSignal,
): Promise<Receipt> {
  const { timeout, proxy, family } = route;
  const attempt = async (scope: Scope) => {
    const response = await new Fetch(request, { ...OPTIONS, proxy, family }, scope).run();
    const { status, statusText, headers } = response;
    const body = await readText(response, patience(response, judge, scope));
    return judge.verdict({ url: request.url, status, statusText, headers, ...body }, scope);
  };
  try {
    return await withDeadline(timeout, attempt, signal);
  } catch (error) {
    if (error instanceof DeliveryError) throw error;
    throw new DeliveryError(messageOf(error), /certificate|tls\.legacy/.test(messageOf(error)) ? "ours" : "temporary");
  }
}

/** Connects to the first server on the way, and sends no request. */
export async function reach(url: HttpUrl, route: Route & { tls?: TlsSettings }, scope: Scope): Promise<string> {
  const { proxy, family, tls } = route;
  const server = proxy ?? url;
  const socket = await connect({ host: server.host, port: server.port, family }, scope);
  if (server.secure) await startTls(socket, server, scope, proxy ? anonymousTls(tls) : tls);
  if (proxy) return `the proxy ${proxy.authority} takes connections; ${url.authority} behind it was not tried`;
  return `${url.authority} takes connections${url.secure ? " over TLS" : ""}`;
}

/** A body that never ends must not turn an answer into a timeout. One in JSON may yet hold a refusal. */
function patience({ headers }: Head, { needsBody }: Judge, { remainingMs }: Scope): number {
  if (needsBody) return remainingMs * 0.9;
  return Math.min(/json/i.test(headers.get("content-type")?.join() ?? "") ? 5 * SECOND : SECOND, remainingMs / 2);
}

async function readText(response: HttpResponse, withinMs: number): Promise<Pick<Answer, "text" | "unfinished">> {
  const reading = response.readBody(LARGEST_ANSWER).then(() => "", reasonOf);
  const unfinished = (await settledWithin(reading, withinMs)) ?? "the body did not end in time";
  try {
    return { text: await decodeBody(response, LARGEST_ANSWER), unfinished: unfinished || undefined };
  } catch (error) {
    return { text: "", unfinished: unfinished || reasonOf(error) };
  }
}

/** An action has no such key. */
const reasonOf = (error: unknown) => messageOf(error).replace(" (maxBodySize)", "");
