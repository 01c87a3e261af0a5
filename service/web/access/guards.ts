import type { Context, MiddlewareHandler } from "hono";
import { bodyLimit } from "hono/body-limit";
import { hasLogin } from "../../config/access.ts";
import { withoutBrackets } from "../../net/connect.ts";
import { isLoopback } from "../../net/loopback.ts";
import type { Web } from "../context.ts";
import { refusal } from "../errors.ts";

const LARGEST_BODY_KIB = 64;

/** The usual policy. A handler that shows other images, such as `data:` or an origin's, sets the header again. */
export function contentPolicy(...imageSources: string[]): string {
  return (
    `default-src 'none'; script-src 'self'; style-src 'self'; img-src ${["'self'", ...imageSources].join(" ")}; ` +
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
  );
}

const HEADERS = {
  "content-security-policy": contentPolicy(),
  "x-content-type-options": "nosniff",
  // Keeps signed links from other sites. With no-referrer our own forms would send "Origin: null".
  "referrer-policy": "same-origin",
  "cache-control": "no-store",
};

export const securityHeaders: MiddlewareHandler = (c, next) => {
  for (const [name, value] of Object.entries(HEADERS)) c.header(name, value);
  return next();
};

export const limitBody = bodyLimit({
  maxSize: LARGEST_BODY_KIB * 1024,
  onError: () => {
    throw refusal(413, `The request body is larger than ${LARGEST_BODY_KIB} KiB.`);
  },
});

/** PostgreSQL refuses the character, and nothing that we store has it. */
export const refuseNul: MiddlewareHandler = (c, next) => {
  if (c.req.url.includes("%00")) throw refusal(400, "The address holds a NUL character.");
  return next();
};

/** Without a login anything that reaches loopback is trusted, so a web page must not get there through its own name. */
export function refuseForeigners(web: Web): MiddlewareHandler {
  const { publicUrl } = web;
  const publicHost = publicUrl && new URL(publicUrl).hostname;
  return (c, next) => {
    if (hasLogin(web)) return next();
    const { hostname } = new URL(c.req.url);
    if (!isLoopback(withoutBrackets(hostname)) && hostname !== publicHost) {
      throw refusal(403, "Without WATCHPOST_TOKEN this service answers only to localhost and to WATCHPOST_URL.");
    }
    if (hasForeignOrigin(c, publicUrl)) throw fromAnotherSite();
    return next();
  };
}

/** Against CSRF: a browser says where a request comes from, in headers that no page can set. */
export function refuseCrossSiteWrites({ publicUrl }: Web): MiddlewareHandler {
  return (c, next) => {
    if (isRead(c)) return next();
    const site = c.req.header("sec-fetch-site");
    // A proxy may have rewritten Host, so the browser's own verdict comes first.
    const foreign = site ? site !== "same-origin" && site !== "none" : hasForeignOrigin(c, publicUrl);
    if (foreign) throw fromAnotherSite();
    return next();
  };
}

/** Our own pages look like that behind a proxy that rewrites Host. */
const fromAnotherSite = () =>
  refusal(
    403,
    "Requests from other sites are refused. If this one came from Watchpost's own page, " +
      "set WATCHPOST_URL to the address that the browser shows.",
  );

export const isRead = (c: Context) => c.req.method === "GET" || c.req.method === "HEAD";

export const wantsPage = (c: Context) =>
  !c.req.path.startsWith("/api/") && (c.req.header("accept")?.includes("text/html") ?? false);

function hasForeignOrigin(c: Context, publicUrl: string | undefined): boolean {
  const origin = c.req.header("origin");
  if (origin === undefined) return false;
  if (!URL.canParse(origin)) return true;
  return new URL(origin).host !== c.req.header("host") && origin !== (publicUrl && new URL(publicUrl).origin);
}
