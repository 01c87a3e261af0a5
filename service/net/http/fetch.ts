import type { Socket } from "node:net";
import type { CookieJar } from "tough-cookie";
import { type Expiry, firstToExpire } from "../certificate-chain.ts";
import { connect, type ConnectTimings } from "../connect.ts";
import type { Scope } from "../deadline.ts";
import { formatAddress, TargetError } from "../errors.ts";
import type { Family } from "../lookup.ts";
import { anonymousTls } from "../tls-options.ts";
import { startTls } from "../tls.ts";
import { exchange, type HttpResponse } from "./exchange.ts";
import { type HttpRequest, redirected, REDIRECTS } from "./request.ts";
import type { HttpUrl } from "./url.ts";

export interface FetchOptions {
  followRedirects: boolean;
  maxRedirects: number;
  lenientHeaders: boolean;
  /** Working out a chain's expiry costs more than the rest of a plain request. */
  wantsExpiry: boolean;
  family: Family | undefined;
  proxy: HttpUrl | undefined;
}

export interface Timings extends ConnectTimings {
  tlsMs: number;
  firstByteMs: number;
  downloadMs: number;
}

/** One request and the redirects that follow it, each on a connection of its own. */
export class Fetch {
  readonly timings: Timings = { dnsMs: 0, connectMs: 0, tlsMs: 0, firstByteMs: 0, downloadMs: 0 };
  /** One for each HTTPS hop, if wanted. */
  readonly expiries: (Expiry & { authority: string })[] = [];
  /** Every Set-Cookie header of every response. */
  readonly setCookies: string[] = [];
  /** The request that was sent last. */
  request: HttpRequest;
  readonly #options: FetchOptions;
  readonly #scope: Scope;
  #cookies: CookieJar | undefined;

  constructor(request: HttpRequest, options: FetchOptions, scope: Scope) {
    this.request = request;
    this.#options = options;
    this.#scope = scope;
  }

  /** Resolves at the headers of the last response. */
  async run(): Promise<HttpResponse> {
    const first = this.request;
    for (let redirects = 0; ; redirects++) {
      const socket = await this.#open();
      const response = await this.#send(socket);
      const cookies = response.headers.get("set-cookie");
      if (cookies) this.setCookies.push(...cookies);
      const location = response.headers.get("location")?.[0];
      if (!this.#options.followRedirects || !location || !REDIRECTS.includes(response.status)) return response;
      socket.destroy();
      if (redirects === this.#options.maxRedirects) {
        throw new TargetError(`more than ${redirects} redirects; the last came from ${this.request.url.href}`);
      }
      if (cookies) await this.#keepCookies(cookies);
      this.request = redirected(first, this.request, response.status, location);
    }
  }

  async #open(): Promise<Socket> {
    const { url, tls, headers } = this.request;
    const { proxy, family, wantsExpiry } = this.#options;
    const socket = proxy
      ? await this.#throughProxy(proxy)
      : await connect({ host: url.host, port: url.port, family }, this.#scope, this.timings);
    if (!url.secure) return socket;

    const started = performance.now();
    // A Host header picks the virtual host, so the certificate must be that host's.
    const servername = tls?.servername ?? headers.host?.replace(/:\d+$/, "").replace(/^\[|\]$/g, "");
    const secure = await startTls(
      socket,
      url,
      this.#scope,
      servername ? { ...(tls ?? anonymousTls()), servername } : tls,
    );
    this.timings.tlsMs += performance.now() - started;
    const expiry = wantsExpiry && firstToExpire(secure, tls);
    if (expiry) this.expiries.push({ ...expiry, authority: url.authority });
    return secure;
  }

  async #throughProxy(proxy: HttpUrl): Promise<Socket> {
    const { url } = this.request;
    let socket = await connect({ ...proxy, family: this.#options.family }, this.#scope, this.timings);
    if (proxy.secure) socket = await startTls(socket, proxy, this.#scope, anonymousTls(this.request.tls));
    if (!url.secure) return socket;

    const started = performance.now();
    const path = formatAddress(url.host, url.port);
    const peer = `the proxy ${proxy.authority}`;
    this.#scope.phase = `waiting for ${peer} to connect to ${path}`;
    const headers = { host: path, connection: "keep-alive", ...proxyHeaders(proxy) };
    const { status, statusText } = await exchange(socket, { method: "CONNECT", path, headers }, peer, false);
    if (status < 200 || status > 299)
      throw new TargetError(`${peer} would not connect to ${path}: ${status} ${statusText}`);
    this.timings.connectMs += performance.now() - started;
    return socket;
  }

  async #send(socket: Socket): Promise<HttpResponse> {
    const { method, url, body } = this.request;
    // Through a tunnel the proxy is not a party, and must not have its password passed on.
    const proxy = url.secure ? undefined : this.#options.proxy;
    const headers: Record<string, string> = {
      host: url.authority,
      connection: "close",
      ...this.request.headers,
      ...(proxy && proxyHeaders(proxy)),
    };
    if (body || method === "POST" || method === "PUT" || method === "PATCH")
      headers["content-length"] = String(body?.length ?? 0);
    const cookies = this.#cookies?.getCookieStringSync(url.href);
    if (cookies) headers.cookie = mergeCookies(headers.cookie, cookies);

    const peer = proxy ? `the proxy ${proxy.authority}` : formatAddress(url.host, url.port);
    this.#scope.phase = `waiting for a response from ${peer}`;
    const started = performance.now();
    const outgoing = { method, path: proxy ? url.href : url.path, headers, body };
    const response = await exchange(socket, outgoing, peer, this.#options.lenientHeaders);
    this.timings.firstByteMs += performance.now() - started;
    return response;
  }

  async #keepCookies(cookies: string[]): Promise<void> {
    this.#cookies ??= new (await import("tough-cookie")).CookieJar(undefined, { looseMode: true });
    for (const cookie of cookies) this.#cookies.setCookieSync(cookie, this.request.url.href, { ignoreError: true });
  }
}

function proxyHeaders({ authorization }: HttpUrl): Record<string, string> {
  return authorization ? { "proxy-authorization": authorization } : {};
}

/** A cookie that the server has set replaces a configured one of the same name. */
function mergeCookies(configured: string | undefined, received: string): string {
  const nameOf = (cookie: string) => cookie.split("=", 1)[0];
  const replaced = received.split("; ").map(nameOf);
  const kept = configured?.split(/;\s*/).filter((cookie) => cookie && !replaced.includes(nameOf(cookie))) ?? [];
  return [...kept, received].join("; ");
}
