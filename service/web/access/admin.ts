import { getConnInfo } from "@hono/node-server/conninfo";
import type { Context, MiddlewareHandler } from "hono";
import { deleteCookie, getCookie, setCookie } from "hono/cookie";
import { DAY, SECOND } from "../../base/duration.ts";
import { sameSecret, sign, verify } from "../../base/signing.ts";
import { refusal } from "../errors.ts";
import { Attempts } from "./attempts.ts";
import { isRead } from "./guards.ts";

const COOKIE = "watchpost_session";
const SESSION_LIFE = 14 * DAY;

/** Who may see and operate everything. A session is signed with the token, so it needs no database and no replica. */
export class Admin {
  readonly #token: string;
  readonly #attempts = new Attempts();

  constructor(token: string) {
    this.#token = token;
  }

  readonly required: MiddlewareHandler = async (c, next) => {
    const bearer = /^Bearer\s+(.+)$/i.exec(c.req.header("authorization") ?? "")?.[1];
    if (bearer ? this.#accepts(c, "bearer", bearer) : this.#hasSession(c)) return next();
    if (!bearer && isRead(c) && c.req.header("accept")?.includes("text/html")) {
      const { pathname, search } = new URL(c.req.url);
      return c.redirect(`/login?${new URLSearchParams({ next: pathname + search })}`);
    }
    c.header("www-authenticate", 'Bearer realm="Watchpost"');
    throw refusal(401, bearer ? "The token is wrong." : "Log in, or send WATCHPOST_TOKEN as a bearer token.");
  };

  /** Starts a session if the token is right. */
  logIn(c: Context, given: string): boolean {
    if (!this.#accepts(c, "login", given)) return false;
    setCookie(c, COOKIE, sign(this.#token, "session", Date.now() + SESSION_LIFE), {
      httpOnly: true,
      // Lax, as a link in an alert must open its incident.
      sameSite: "Lax",
      secure: c.req.header("origin")?.startsWith("https:") || c.req.header("x-forwarded-proto") === "https",
      maxAge: SESSION_LIFE / SECOND,
    });
    return true;
  }

  logOut(c: Context): void {
    deleteCookie(c, COOKIE);
  }

  #hasSession(c: Context): boolean {
    if (verify(this.#token, "session", getCookie(c, COOKIE) ?? "") !== "valid") return false;
    if (isRead(c) || c.req.header("origin") || c.req.header("sec-fetch-site")) return true;
    throw refusal(403, "A change made with a session cookie needs an Origin header. Scripts send the bearer token.");
  }

  /** The two ways in are counted apart, so that someone at the login page cannot lock out deploy scripts. */
  #accepts(c: Context, way: "bearer" | "login", given: string): boolean {
    const client = `${way} ${getConnInfo(c).remote.address}`;
    const seconds = Math.ceil(this.#attempts.waitMs(client) / SECOND);
    if (seconds > 0) {
      c.header("retry-after", String(seconds));
      throw refusal(429, `Too many wrong tokens. Try again in ${seconds} seconds.`);
    }
    if (sameSecret(given, this.#token)) return true;
    this.#attempts.failed(client, way === "bearer" ? given : undefined);
    return false;
  }
}
