// RFC 6749's two grants that need no person. This uses our own client, for its deadline, TLS options and proxy.
import { MINUTE, SECOND } from "../../base/duration.ts";
import { memoize } from "../../base/memoize.ts";
import { holdSecret, registerSecret } from "../../base/redact.ts";
import type { Scope } from "../deadline.ts";
import { TargetError } from "../errors.ts";
import type { Family } from "../lookup.ts";
import type { TlsSettings } from "../tls-options.ts";
import { fetchJson, type JsonAnswer } from "./fetch-json.ts";
import { prepareRequest } from "./request.ts";
import { basicAuthorization, type HttpUrl } from "./url.ts";

export interface OAuth2Client {
  tokenUrl: HttpUrl;
  clientId: string;
  clientSecret?: string | undefined;
  /** Chooses the refresh token grant, and not client credentials. */
  refreshToken?: string | undefined;
  scopes?: string[] | undefined;
  /** More fields for the request, such as `audience`. */
  params?: Record<string, string> | undefined;
  /** Where the client's secret goes. By default in the header and, if that is refused, in the body. */
  clientAuth?: "basic" | "body" | undefined;
  tls?: TlsSettings | undefined;
  proxy?: HttpUrl | undefined;
  family?: Family | undefined;
}

/** The server has refused the credentials, so asking again will hardly help. */
export class TokenRefused extends TargetError {}

const UNSTATED_LIFETIME = 5 * MINUTE;
/** A token is renewed this long before it expires, or at half of a short life. */
const RENEW_AHEAD = MINUTE;
/** A token may turn up in an answer for a while after it was replaced. */
const HIDDEN_GENERATIONS = 3;

/** Fetches an access token when one is needed, and keeps it until shortly before it expires. */
export class TokenSource {
  readonly #client: OAuth2Client;
  #ways: ("basic" | "body")[];
  /** A server may replace it with every use. The replacement lasts as long as this process. */
  #refreshToken: string | undefined;
  #current: { token: string; renewAt: number } | undefined;
  #renewing: Promise<void> | undefined;
  readonly #releases: (() => void)[] = [];

  constructor(client: OAuth2Client) {
    this.#client = client;
    this.#ways = !client.clientSecret ? ["body"] : client.clientAuth ? [client.clientAuth] : ["basic", "body"];
    this.#refreshToken = client.refreshToken;
    for (const secret of [client.clientSecret, client.refreshToken]) if (secret) registerSecret(secret);
  }

  /** Callers at the same time share one request. Rejects with a TokenRefused, another TargetError or a MonitorError. */
  async token(scope: Scope): Promise<string> {
    while (this.#renewing) {
      scope.phase = `waiting for a token from ${this.#client.tokenUrl.authority}`;
      await this.#renewing;
    }
    if (this.#current && Date.now() < this.#current.renewAt) return this.#current.token;
    const renewal = this.#renew(scope);
    this.#renewing = new Promise<void>((resolve) => {
      scope.defer(resolve);
      renewal.then(() => resolve(), resolve);
    }).then(() => (this.#renewing = undefined));
    return renewal;
  }

  /** To be called when a server has refused this token. The next one is fetched anew. */
  discard(token: string): void {
    if (this.#current?.token === token) this.#current = undefined;
  }

  async #renew(scope: Scope): Promise<string> {
    // The wall clock, as a token also ages while the machine sleeps.
    const askedAt = Date.now();
    const { access_token: token, refresh_token: next, expires_in: seconds } = await this.#grant(scope);
    if (typeof token !== "string" || !/^[ -~]+$/.test(token)) {
      throw new TargetError(`${this.#client.tokenUrl.href} gave no access_token; is it the token endpoint?`);
    }
    if (this.#refreshToken && typeof next === "string" && next) this.#refreshToken = next;
    this.#hide([token, this.#refreshToken ?? ""]);
    const lifetime = Number(seconds) > 0 ? Number(seconds) * SECOND : UNSTATED_LIFETIME;
    this.#current = { token, renewAt: askedAt + lifetime - Math.min(RENEW_AHEAD, lifetime / 2) };
    return token;
  }

  #hide(secrets: string[]): void {
    const releases = secrets.map(holdSecret);
    this.#releases.push(() => releases.forEach((release) => release()));
    if (this.#releases.length > HIDDEN_GENERATIONS) this.#releases.shift()?.();
  }

  async #grant(scope: Scope): Promise<JsonAnswer["fields"]> {
    const { href } = this.#client.tokenUrl;
    const refusals = new Set<string>();
    for (const way of this.#ways) {
      const answer = await this.#ask(way, scope).catch((error: unknown) => {
        if (error instanceof TargetError) error.message = `no OAuth2 token from ${href}: ${error.message}`;
        throw error;
      });
      const { status, statusText, fields } = answer;
      if (status >= 200 && status <= 299 && !fields.error) {
        this.#ways = [way, ...this.#ways.filter((other) => other !== way)];
        return fields;
      }
      const words = [fields.error, fields.error_description].filter((part) => typeof part === "string").join(": ");
      const reason = `${status} ${words || statusText}`.trim();
      if (![200, 400, 401, 403].includes(status)) throw new TargetError(`no OAuth2 token from ${href}: ${reason}`);
      refusals.add(reason);
    }
    const given = this.#refreshToken ? "secret and refresh token" : "secret and scopes";
    throw new TokenRefused(`${href} refused a token (${[...refusals].join("; ")}); check the client's id, ${given}`);
  }

  #ask(way: "basic" | "body", scope: Scope): Promise<JsonAnswer> {
    const { tokenUrl, clientId, clientSecret = "", scopes, params, tls, proxy, family } = this.#client;
    const form = {
      grant_type: this.#refreshToken ? "refresh_token" : "client_credentials",
      ...(this.#refreshToken && { refresh_token: this.#refreshToken }),
      ...(scopes?.length && { scope: scopes.join(" ") }),
      ...(way === "body" && { client_id: clientId, ...(clientSecret && { client_secret: clientSecret }) }),
      ...params,
    };
    const headers = {
      accept: "application/json",
      ...(way === "basic" && {
        authorization: basicAuthorization(encodeURIComponent(clientId), encodeURIComponent(clientSecret)),
      }),
    };
    const request = prepareRequest({ url: tokenUrl, headers, form, tls });
    // A redirect would hand the secret to a server that nobody named.
    return fetchJson(request, { followRedirects: false, proxy, family }, scope);
  }
}

/** By TLS context, since a client's certificate does not show in its JSON. */
const sourcesLike = memoize((_: OAuth2Client) => new WeakMap<object, TokenSource>());

/** Clients that are alike share a source, and so a token, also across a reload. */
export function tokenSource(client: OAuth2Client): TokenSource {
  const sources = sourcesLike(client);
  const key = client.tls?.context ?? sources;
  const source = sources.get(key) ?? new TokenSource(client);
  sources.set(key, source);
  return source;
}
