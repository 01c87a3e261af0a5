import { isUtf8 } from "node:buffer";
import { unescape } from "node:querystring";
import { TargetError } from "../errors.ts";
import { anonymousTls } from "../tls-options.ts";
import { type HttpRequest, serverOf, without } from "./request.ts";
import { type HttpUrl, parseUrl, toHttpUrl } from "./url.ts";

export const REDIRECTS = [300, 301, 302, 303, 307, 308];

/** Any other header may be a credential under a name that we do not know. */
const FOR_ANY_ORIGIN = /^(user-agent|accept(-\w+)?|content-(type|language|encoding)|cache-control|range)$/;

/** Where a redirect leads. Credentials go only to the origin that they were configured for. */
export function redirected(first: HttpRequest, last: HttpRequest, status: number, location: string): HttpRequest {
  const url = locate(location, last.url);
  const { backend, host } = pinned(first, url) ?? {};
  const [home, server] = [serverOf(first), backend ?? url];
  const becomesGet = status === 303 ? last.method !== "HEAD" : [301, 302].includes(status) && last.method === "POST";
  const body = becomesGet ? undefined : last.body;
  const sameOrigin = server.origin === home.origin;
  const upgraded = !home.secure && server.host === home.host;
  const kept = without(
    first.headers,
    (name) => (!sameOrigin && !FOR_ANY_ORIGIN.test(name)) || (!body && name.startsWith("content-")),
  );
  return {
    method: becomesGet ? "GET" : last.method,
    url,
    backend,
    headers: { ...(url.authorization && { authorization: url.authorization }), ...kept, ...(host && { host }) },
    body,
    tls: sameOrigin || upgraded ? first.tls : anonymousTls(first.tls),
  };
}

function locate(location: string, base: HttpUrl): HttpUrl {
  // Header values are bytes. Servers put raw UTF-8 in this one, or an older charset that they want back as it is.
  const bytes = Buffer.from(location, "latin1");
  const text = isUtf8(bytes)
    ? bytes.toString()
    : location.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`);
  const parsed = parseUrl(text, base.href);
  if (!parsed) throw new TargetError(`${base.origin} redirects to "${text}", which is not an http or https address`);
  const { username, password, origin } = parsed;
  // These are not registered as secrets, or a target could have any word blanked everywhere.
  const own = (username || password) && `Basic ${Buffer.from(unescape(`${username}:${password}`)).toString("base64")}`;
  return { ...toHttpUrl(parsed), authorization: own || (origin === base.origin ? base.authorization : undefined) };
}

/**
 * A request to one server under the name of a site is about that server. So a redirect to the site's name stays on the
 * server, and one to the server's address keeps the name.
 */
function pinned(first: HttpRequest, url: HttpUrl): { backend?: HttpUrl; host: string } | undefined {
  const name = first.headers.host ?? first.tls?.servername;
  const site = name && parseUrl(`${first.url.secure ? "https" : "http"}://${name}`);
  if (!site) return undefined;
  const home = serverOf(first);
  const target = new URL(url.href);
  if (target.hostname.replace(/\.$/, "") === site.hostname.replace(/\.$/, "")) {
    const server = new URL(home.origin);
    target.hostname = server.hostname;
    // The site's own port stands for the one that the server listens on.
    if (target.protocol === site.protocol && target.port === site.port) target.port = server.port;
    return { backend: toHttpUrl(target), host: url.authority };
  }
  if (!first.headers.host || url.host !== home.host || url.origin === home.origin) return undefined;
  return { host: target.port ? `${site.hostname}:${target.port}` : site.hostname };
}
