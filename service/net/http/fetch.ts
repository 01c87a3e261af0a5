import type { Socket } from "node:net";
import { type Expiry, firstToExpire } from "../certificate-chain.ts";
import { connect, type ConnectTimings } from "../connect.ts";
import type { Scope } from "../deadline.ts";
import { formatAddress, TargetError } from "../errors.ts";
import type { Family } from "../lookup.ts";
import { anonymousTls } from "../tls-options.ts";
import { ProtocolRefused, startTls } from "../tls.ts";
import type { Cookies } from "./cookies.ts";
import { exchange, type HttpResponse } from "./exchange.ts";
import type { Head } from "./head.ts";
import { redirected, REDIRECTS } from "./redirect.ts";
import { type HttpRequest, serverOf, tlsFor, withAuthorization } from "./request.ts";
import type { HttpUrl } from "./url.ts";

export interface FetchOptions {
  followRedirects: boolean;
  maxRedirects: number;
  lenientHeaders: boolean;
  /** Working out a chain's expiry costs more than the rest of a plain request. */
  wantsExpiry: boolean;
  family: Family | undefined;
  proxy: HttpUrl | undefined;
  /** The first request's server is asked in HTTP/2 at once. */
  http2?: boolean | undefined;
  /** Given a 401 from the first request's server, an Authorization header with which to ask once more. */
  answerChallenge?: ((refusal: Head, request: HttpRequest, scope: Scope) => Promise<string | undefined>) | undefined;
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

  /** `cookies` are those of a session that goes on after this. */
  constructor(request: HttpRequest, options: FetchOptions, scope: Scope, cookies?: Cookies) {
    this.#cookies = cookies;
    this.request = request;
    this.#options = options;
    this.#scope = scope;
  }

  /** Resolves at the headers of the last response. */
  async run(): Promise<HttpResponse> {
    const first = this.request;
    const { followRedirects, maxRedirects, answerChallenge } = this.#options;
    for (let redirects = 0, challenged = false; ;) {
      const isHome = this.#server.origin === serverOf(first).origin;
      const http2 = isHome && this.#options.http2 === true;
      const { socket, response } = await this.#ask(http2).catch((error) =>
        error instanceof ProtocolRefused && !http2 ? this.#ask(true) : Promise.reject(error),
      );
      const location = followRedirects && REDIRECTS.includes(response.status) && response.headers.get("location")?.[0];
      const authorization: string | undefined =
        response.status === 401 && isHome && !challenged
          ? await answerChallenge?.(response, this.request, this.#scope)
          : undefined;
      const cookies = response.headers.get("set-cookie");
      if (cookies) {
        this.setCookies.push(...cookies);
        if (location || authorization) this.#cookies ??= new (await import("./cookies.ts")).Cookies();
        this.#cookies?.keep(cookies, this.request);
      }
      if (authorization) this.request = withAuthorization(this.request, authorization);
      else if (!location) return response;
      else if (redirects++ < maxRedirects) this.request = redirected(first, this.request, response.status, location);
      else throw new TargetError(`more than ${maxRedirects} redirects; the last came from ${this.request.url.href}`);
      challenged = authorization !== undefined;
      socket.destroy();
    }
  }

  get #server(): HttpUrl {
    return serverOf(this.request);
  }

  async #ask(http2: boolean): Promise<{ socket: Socket; response: HttpResponse }> {
    const socket = await this.#open(http2);
    return { socket, response: await this.#send(socket, http2) };
  }

  async #open(http2: boolean): Promise<Socket> {
    const url = this.#server;
    const { proxy, family, wantsExpiry } = this.#options;
    const socket = proxy
      ? await this.#throughProxy(proxy, url.secure || http2)
      : await connect({ host: url.host, port: url.port, family }, this.#scope, this.timings);
    if (!url.secure) return socket;

    const started = performance.now();
    const secure = await startTls(socket, url, this.#scope, tlsFor(this.request), http2 ? HTTP_2 : HTTP_1);
    this.timings.tlsMs += performance.now() - started;
    const expiry = wantsExpiry && firstToExpire(secure, this.request.tls);
    if (expiry) this.expiries.push({ ...expiry, authority: url.authority });
    return secure;
  }

  async #throughProxy(proxy: HttpUrl, tunnel: boolean): Promise<Socket> {
    const url = this.#server;
    let socket = await connect({ ...proxy, family: this.#options.family }, this.#scope, this.timings);
    if (proxy.secure) socket = await startTls(socket, proxy, this.#scope, anonymousTls(this.request.tls), HTTP_1);
    if (!tunnel) return socket;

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

  async #send(socket: Socket, http2: boolean): Promise<HttpResponse> {
    const { method, body } = this.request;
    const url = this.#server;
    // Through a tunnel the proxy is not a party, and must not have its password passed on.
    const proxy = url.secure || http2 ? undefined : this.#options.proxy;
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
    const response = http2
      ? await (await import("./http2.ts")).exchangeHttp2(socket, outgoing, peer, this.#scope)
      : await exchange(socket, outgoing, peer, this.#options.lenientHeaders);
    this.timings.firstByteMs += performance.now() - started;
    return response;
  }
}

function proxyHeaders({ authorization }: HttpUrl): Record<string, string> {
  return authorization ? { "proxy-authorization": authorization } : {};
}
