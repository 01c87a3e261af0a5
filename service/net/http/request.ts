import { memoize } from "../../base/memoize.ts";
import { registerSecret } from "../../base/redact.ts";
import type { TlsSettings } from "../tls-options.ts";
import { asciiName } from "../tls.ts";
import { basicAuthorization, type HttpUrl } from "./url.ts";

type Headers = Readonly<Record<string, string>>;

export interface HttpRequest {
  method: string;
  url: HttpUrl;
  /** The same path on the server to contact, when that is not the one that `url` names. */
  backend?: HttpUrl | undefined;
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

export const SECRET_HEADER = /authorization|cookie|token|secret|passw|session|signature|[-_]key$|apikey|[-_]auth$/;

const DEFAULT_HEADERS = { "user-agent": "Watchpost", accept: "*/*", "accept-encoding": "gzip, deflate, br" };

const prepareHeaders = memoize((given: Headers): Headers => {
  const headers: Record<string, string> = { ...DEFAULT_HEADERS };
  for (const [name, value] of Object.entries(given)) {
    registerHeaderSecrets(name, value);
    headers[name] = Buffer.from(name === "host" ? asciiHost(value) : value).toString("latin1");
  }
  return without(headers, (name) => name === "content-length" || name === "transfer-encoding");
});

/** Servers and certificates know an international name by its punycode form. */
function asciiHost(value: string): string {
  const [, name = "", port = ""] = /^(.*?)(:\d+)?$/s.exec(value) ?? [];
  return asciiName(name) + port;
}

export function registerHeaderSecrets(name: string, value: string): void {
  if (!SECRET_HEADER.test(name)) return;
  registerSecret(value.replace(/^(bearer|basic|token)\s+/i, ""));
  // Short cookies are settings, such as theme=dark.
  if (name === "cookie") for (const [, cookie = ""] of value.matchAll(/=([^;]{8,})/g)) registerSecret(cookie);
}

export function without(headers: Headers, unwanted: (name: string) => boolean): Headers {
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
