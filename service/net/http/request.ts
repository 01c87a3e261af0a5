import { memoize } from "../../base/memoize.ts";
import { registerSecret } from "../../base/redact.ts";
import { formatAddress } from "../errors.ts";
import { asciiName } from "../name-files.ts";
import { anonymousTls, type TlsSettings } from "../tls-options.ts";
import { basicAuthorization, type HttpUrl, toHttpUrl } from "./url.ts";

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
  form?: Readonly<Record<string, string>>;
  auth?: { username?: string; password?: string; bearer?: string };
  tls?: TlsSettings;
}

export const SECRET_HEADER = /authorization|cookie|token|secret|passw|session|signature|[-_]key$|apikey|[-_]auth$/;

const DEFAULT_HEADERS = { "user-agent": "Watchpost", accept: "*/*", "accept-encoding": "gzip, deflate, br" };

export const prepareHeaders = memoize((given: Headers): Headers => {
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
  return (asciiName(name) || name) + port;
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
  const { url, method, headers, json, form, auth, tls } = options;
  const body = bodyOf(options);
  let authorization = url.authorization;
  if (auth)
    authorization = auth.bearer
      ? `Bearer ${auth.bearer}`
      : basicAuthorization(auth.username ?? "", auth.password ?? "");
  return {
    method: method ?? (body ? "POST" : "GET"),
    url,
    headers: prepareHeaders({
      ...(json !== undefined && { "content-type": "application/json" }),
      ...(form && { "content-type": "application/x-www-form-urlencoded" }),
      ...(authorization && { authorization }),
      ...headers,
    }),
    body,
    tls,
  };
}

export function bodyOf({ body, json, form }: Pick<RequestOptions, "body" | "json" | "form">): Buffer | undefined {
  const text = form ? new URLSearchParams(form).toString() : json === undefined ? body : JSON.stringify(json);
  return text === undefined ? undefined : Buffer.from(text);
}

/** The same request, to be sent to another server than its URL names. */
export function sentTo(request: HttpRequest, server: { host: string; port?: number | undefined }): HttpRequest {
  const { secure, port, path, authority } = request.url;
  const address = formatAddress(server.host, server.port ?? port);
  const backend = toHttpUrl(new URL(`${secure ? "https" : "http"}://${address}${path}`));
  return { ...request, backend, headers: { ...request.headers, host: authority } };
}

/** A Host header picks the virtual host, so the certificate must be that host's. */
export function tlsFor({ tls, headers }: HttpRequest): TlsSettings | undefined {
  const servername = tls?.servername ?? headers.host?.replace(/:\d+$/, "").replace(/^\[|\]$/g, "");
  return servername ? { ...(tls ?? anonymousTls()), servername } : tls;
}

export const serverOf = ({ backend, url }: HttpRequest): HttpUrl => backend ?? url;

export function withAuthorization(request: HttpRequest, authorization: string): HttpRequest {
  return { ...request, headers: { ...request.headers, authorization } };
}
