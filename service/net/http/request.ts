import { memoize } from "../../base/memoize.ts";
import { registerSecret } from "../../base/redact.ts";
import { TargetError } from "../errors.ts";
import { anonymousTls, type TlsSettings } from "../tls-options.ts";
import { basicAuthorization, type HttpUrl, parseUrl, toHttpUrl } from "./url.ts";

type Headers = Readonly<Record<string, string>>;

export interface HttpRequest {
  method: string;
  url: HttpUrl;
  /** Names in lower case, values as bytes. Host and Content-Length are added on the way out. */
  headers: Headers;
  body: Buffer | undefined;
  tls: TlsSettings | undefined;
}

export interface RequestOptions {
  url: HttpUrl;
  method?: string;
  headers?: Headers;
  body?: string;
  json?: unknown;
  auth?: { username?: string; password?: string; bearer?: string };
  tls?: TlsSettings;
}

export const REDIRECTS = [301, 302, 303, 307, 308];
export const SECRET_HEADER = /authorization|cookie|token|secret|passw|session|signature|[-_]key$|apikey|[-_]auth$/;

const DEFAULT_HEADERS = { "user-agent": "Watchpost", accept: "*/*", "accept-encoding": "gzip, deflate, br" };
/** Any other header may be a credential under a name that we do not know. */
const FOR_ANY_ORIGIN = /^(user-agent|accept(-\w+)?|content-(type|language|encoding)|cache-control|range)$/;

const prepareHeaders = memoize((given: Headers): Headers => {
  const headers: Record<string, string> = { ...DEFAULT_HEADERS };
  for (const [name, value] of Object.entries(given)) {
    registerHeaderSecrets(name, value);
    headers[name] = Buffer.from(value).toString("latin1");
  }
  return without(headers, (name) => name === "content-length" || name === "transfer-encoding");
});

export function registerHeaderSecrets(name: string, value: string): void {
  if (!SECRET_HEADER.test(name)) return;
  registerSecret(value.replace(/^(bearer|basic|token)\s+/i, ""));
  // Short cookies are settings, such as theme=dark.
  if (name === "cookie") for (const [, cookie = ""] of value.matchAll(/=([^;]{8,})/g)) registerSecret(cookie);
}

function without(headers: Headers, unwanted: (name: string) => boolean): Headers {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => !unwanted(name)));
}

/** The first request of every run. */
export function prepareRequest(options: RequestOptions): HttpRequest {
  const { url, method, headers, body, json, auth, tls } = options;
  const text = json === undefined ? body : JSON.stringify(json);
  let authorization = url.authorization;
  if (auth)
    authorization = auth.bearer
      ? `Bearer ${auth.bearer}`
      : basicAuthorization(auth.username ?? "", auth.password ?? "");
  return {
    method: method ?? (text === undefined ? "GET" : "POST"),
    url,
    headers: prepareHeaders({
      ...(json !== undefined && { "content-type": "application/json" }),
      ...(authorization && { authorization }),
      ...headers,
    }),
    body: text === undefined ? undefined : Buffer.from(text),
    tls,
  };
}

/** Where a redirect leads. Credentials go only to the origin that they were configured for. */
export function redirected(first: HttpRequest, last: HttpRequest, status: number, location: string): HttpRequest {
  // Header values are bytes, and servers put raw UTF-8 in this one.
  const text = Buffer.from(location, "latin1").toString();
  const parsed = parseUrl(text, last.url.href);
  if (!parsed)
    throw new TargetError(`${last.url.origin} redirects to "${text}", which is not an http or https address`);
  const url = toHttpUrl(parsed);

  const becomesGet = status === 303 ? last.method !== "HEAD" : status <= 302 && last.method === "POST";
  const body = becomesGet ? undefined : last.body;
  const sameOrigin = url.origin === first.url.origin;
  const upgraded = !first.url.secure && url.host === first.url.host;
  return {
    method: becomesGet ? "GET" : last.method,
    url,
    headers: without(
      first.headers,
      (name) => (!sameOrigin && !FOR_ANY_ORIGIN.test(name)) || (!body && name.startsWith("content-")),
    ),
    body,
    tls: sameOrigin || upgraded ? first.tls : anonymousTls(first.tls),
  };
}
