import type { Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import { type Expiry, firstToExpire } from "../certificate-chain.ts";
import { connect, type ConnectTimings } from "../connect.ts";
import type { Scope } from "../deadline.ts";
import { formatAddress, TargetError } from "../errors.ts";
import type { Family } from "../lookup.ts";
import { anonymousTls } from "../tls-options.ts";
import { ProtocolRefused, startTls } from "../tls.ts";
import type { Cookies } from "./cookies.ts";
import { exchange, type HttpResponse } from "./exchange.ts";
import { redirected, REDIRECTS } from "./redirect.ts";
import type { HttpRequest } from "./request.ts";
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

/** A port that serves several protocols picks by these names. Offered both, most would pick the costlier HTTP/2. */
const HTTP_1 = ["http/1.1"];
const HTTP_2 = ["h2"];
/** With any other method, servers want to be told that the body is empty. */
const USUALLY_BODILESS = ["GET", "HEAD", "DELETE", "OPTIONS", "TRACE", "CONNECT"];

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
  #cookies: Cookies | undefined;

  constructor(request: HttpRequest, options: FetchOptions, scope: Scope) {
    this.request = request;
    this.#options = options;
    this.#scope = scope;
  }

  /** Resolves at the headers of the last response. */
  async run(): Promise<HttpResponse> {
    const first = this.request;
    for (let redirects = 0; ; redirects++) {
      const socket = await this.#open(HTTP_1).catch((error) =>
        error instanceof ProtocolRefused ? this.#open(HTTP_2) : Promise.reject(error),
      );
      const response = await this.#send(socket);
      const cookies = response.headers.get("set-cookie");
      if (cookies) this.setCookies.push(...cookies);
      const location = response.headers.get("location")?.[0];
      if (!this.#options.followRedirects || !location || !REDIRECTS.includes(response.status)) return response;
      socket.destroy();
      if (redirects === this.#options.maxRedirects) {
        throw new TargetError(`more than ${redirects} redirects; the last came from ${this.request.url.href}`);
      }
      if (cookies) (this.#cookies ??= new (await import("./cookies.ts")).Cookies()).keep(cookies, this.request);
      this.request = redirected(first, this.request, response.status, location);
    }
  }

  get #server(): HttpUrl {
    return this.request.backend ?? this.request.url;
  }

  async #open(protocols: string[]): Promise<Socket> {
    const { tls, headers } = this.request;
    const url = this.#server;
    const { proxy, family, wantsExpiry } = this.#options;
    const socket = proxy
      ? await this.#throughProxy(proxy)
      : await connect({ host: url.host, port: url.port, family }, this.#scope, this.timings);
    if (!url.secure) return socket;

    const started = performance.now();
    // A Host header picks the virtual host, so the certificate must be that host's.
    const servername = tls?.servername ?? headers.host?.replace(/:\d+$/, "").replace(/^\[|\]$/g, "");
    const settings = servername ? { ...(tls ?? anonymousTls()), servername } : tls;
    const secure = await startTls(socket, url, this.#scope, settings, protocols);
    this.timings.tlsMs += performance.now() - started;
    const expiry = wantsExpiry && firstToExpire(secure, tls);
    if (expiry) this.expiries.push({ ...expiry, authority: url.authority });
    return secure;
  }

  async #throughProxy(proxy: HttpUrl): Promise<Socket> {
    const url = this.#server;
    let socket = await connect({ ...proxy, family: this.#options.family }, this.#scope, this.timings);
    if (proxy.secure) socket = await startTls(socket, proxy, this.#scope, anonymousTls(this.request.tls), HTTP_1);
    if (!url.secure) return socket;

    const started = performance.now();
    const path = formatAddress(url.host, url.port);
    const peer = `the proxy ${proxy.authority}`;
    this.#scope.phase = `waiting for ${peer} to connect to ${path}`;
    const headers = { host: path, connection: "keep-alive", ...proxyHeaders(proxy) };
    const { status, statusText } = await exchange(socket, { method: "CONNECT", path, headers }, peer, true);
    if (status < 200 || status > 299)
      throw new TargetError(`${peer} would not connect to ${path}: ${status} ${statusText}`);
    this.timings.connectMs += performance.now() - started;
    return socket;
  }

  async #send(socket: Socket): Promise<HttpResponse> {
    const { method, body } = this.request;
    const url = this.#server;
    // Through a tunnel the proxy is not a party, and must not have its password passed on.
    const proxy = url.secure ? undefined : this.#options.proxy;
    const headers: Record<string, string> = {
      host: url.authority,
      connection: "close",
      ...this.request.headers,
      ...(proxy && proxyHeaders(proxy)),
    };
    if (body || !USUALLY_BODILESS.includes(method)) headers["content-length"] = String(body?.length ?? 0);
    const cookie = this.#cookies?.headerFor(this.request);
    if (cookie) headers.cookie = cookie;

    const peer = proxy ? `the proxy ${proxy.authority}` : formatAddress(url.host, url.port);
    this.#scope.phase = `waiting for a response from ${peer}`;
    const started = performance.now();
    const outgoing = { method, path: proxy ? url.href : url.path, headers, body };
    const response =
      (socket as TLSSocket).alpnProtocol === "h2"
        ? await (await import("./http2.ts")).exchangeHttp2(socket, outgoing, peer, this.#scope)
        : await exchange(socket, outgoing, peer, this.#options.lenientHeaders);
    this.timings.firstByteMs += performance.now() - started;
    return response;
  }
}

function proxyHeaders({ authorization }: HttpUrl): Record<string, string> {
  return authorization ? { "proxy-authorization": authorization } : {};
}
