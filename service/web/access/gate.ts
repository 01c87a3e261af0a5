import { getConnInfo } from "@hono/node-server/conninfo";
import type { Context, MiddlewareHandler } from "hono";
import { SECOND } from "../../base/duration.ts";
import { sameSecret } from "../../base/signing.ts";
import { clientOf, networkOf } from "../../net/proxies.ts";
import type { Web } from "../context.ts";
import { refusal } from "../errors.ts";
import { Attempts } from "./attempts.ts";
import { isRead, wantsPage } from "./guards.ts";
import type { Role } from "./person.ts";
import { Sessions } from "./sessions.ts";

/** Finds out who is asking, by a token or a session, and turns strangers away. */
export class Gate {
  readonly sessions: Sessions;
  readonly #web: Web;
  readonly #attempts = new Attempts();

  constructor(web: Web) {
    this.#web = web;
    this.sessions = new Sessions(web);
  }

  readonly required: MiddlewareHandler = async (c, next) => {
    const bearer = /^Bearer\s+(.+)$/i.exec(c.req.header("authorization") ?? "")?.[1];
    const role = bearer && this.roleOfToken(c, "bearer", bearer);
    const visitor = bearer ? role && { role, hasSession: false } : await this.sessions.visitorOf(c);
    if (!visitor) return this.#turnAway(c, bearer !== undefined);
    if (visitor.hasSession && !isRead(c) && !c.req.header("origin") && !c.req.header("sec-fetch-site")) {
      throw refusal(403, "A change made with a session cookie needs an Origin header. Scripts send the bearer token.");
    }
    c.set("visitor", visitor);
    return next();
  };

  /** For a public route that records a name if there is one. */
  readonly optional: MiddlewareHandler = async (c, next) => {
    c.set("visitor", await this.sessions.visitorOf(c));
    return next();
  };

  /** The two ways in are counted apart, so that someone at the login page cannot lock out deploy scripts. */
  roleOfToken(c: Context, way: "bearer" | "login", given: string): Role | undefined {
    const { token, readToken, proxies } = this.#web;
    const peer = getConnInfo(c).remote.address ?? "";
    const forwardedFor = c.req.header("x-forwarded-for");
    const address = clientOf(peer, forwardedFor, proxies);
    const client = `${way} ${networkOf(address)}`;
    const seconds = Math.ceil(this.#attempts.waitMs(client) / SECOND);
    if (seconds > 0) {
      c.header("retry-after", String(seconds));
      const advice = address === peer ? proxyAdvice(forwardedFor !== undefined, proxies !== undefined) : "";
      throw refusal(429, `Too many wrong tokens. Try again in ${seconds} seconds.${advice}`);
    }
    if (token && sameSecret(given, token)) return "operator";
    if (readToken && sameSecret(given, readToken)) return "viewer";
    this.#attempts.failed(client, way === "bearer" ? given : undefined);
    return undefined;
  }

  #turnAway(c: Context, sentToken: boolean): Response {
    if (!sentToken && isRead(c) && c.req.header("accept")?.includes("text/html")) {
      const { pathname, search } = new URL(c.req.url);
      return c.redirect(`/login?${new URLSearchParams({ next: pathname + search })}`);
    }
    c.header("www-authenticate", 'Bearer realm="Watchpost"');
    if (sentToken) throw refusal(401, "The token is wrong.");
    throw refusal(401, wantsPage(c) ? "Your session has ended." : "Log in, or send WATCHPOST_TOKEN as a bearer token.");
  }
}

/** For a lockout that may have hit all the clients of a proxy. */
function proxyAdvice(isForwarded: boolean, trustsSome: boolean): string {
  if (isForwarded) return " All clients of the proxy count as one until WATCHPOST_TRUST_PROXY names it.";
  return trustsSome ? " WATCHPOST_TRUST_PROXY is set, but no proxy sent X-Forwarded-For to tell clients apart." : "";
}
