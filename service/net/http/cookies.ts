import { isIP } from "node:net";
import { Cookie, CookieJar } from "tough-cookie";
import type { HttpRequest } from "./request.ts";
import { parseUrl } from "./url.ts";

/** The cookies that are set along one run's redirects and steps. */
export class Cookies {
  readonly #jar = new CookieJar(undefined, { looseMode: true });

  keep(setCookies: string[], request: HttpRequest): void {
    const { href, hostname } = siteOf(request);
    for (const text of setCookies) {
      const cookie = Cookie.parse(text, { loose: true });
      if (!cookie) continue;
      // The jar takes an address or a name without dots for a public suffix, even when it is the host's own.
      if (cookie.domain === hostname && (isIP(hostname) || !hostname.includes("."))) cookie.domain = null;
      this.#jar.setCookieSync(cookie, href, { ignoreError: true });
    }
  }

  /** The Cookie header. A cookie that the server has set replaces a configured one of the same name. */
  headerFor(request: HttpRequest): string | undefined {
    const received = this.#jar.getCookieStringSync(siteOf(request).href);
    if (!received) return undefined;
    const replaced = received.split("; ").map(nameOf);
    const configured = request.headers.cookie?.split(/;\s*/) ?? [];
    return [...configured.filter((cookie) => cookie && !replaced.includes(nameOf(cookie))), received].join("; ");
  }
}

const nameOf = (cookie: string) => cookie.split("=", 1)[0];

/** Cookies belong to the name in Host, not to the address that was connected to. */
function siteOf({ url, headers }: HttpRequest): URL {
  const named = headers.host && parseUrl(`${url.secure ? "https" : "http"}://${headers.host}${url.path}`);
  return named || new URL(url.href);
}
