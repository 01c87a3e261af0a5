import { Hono } from "hono";
import { withText } from "./rewrite.ts";

/** Text is escaped, quotes included, so this matches nothing but attributes. */
const ROOT_RELATIVE = /="(?<=\s(?:href|src|action|formaction)=")(?=\/(?!\/))/g;

/** Such as `/watch`. Empty at the root of a host. */
export function basePathOf(publicUrl: string | undefined): string {
  return publicUrl ? new URL(publicUrl).pathname.replace(/\/+$/, "") : "";
}

/** Serves an app that knows only the root under `base`, whether or not the proxy takes that off. */
export function underPath(base: string, app: Hono): Hono {
  if (!base) return app;
  const inMarkup = base.replaceAll("&", "&amp;");
  const isRoute = (method: string, path: string) =>
    app.router.match(method === "HEAD" ? "GET" : method, path)[0].some(([[, route]]) => !route.path.endsWith("*"));

  /** A route of the app's own wins, so that a base such as `/status` hides no page. */
  function fromRoot(request: Request): Request {
    const url = new URL(request.url);
    if (!`${url.pathname}/`.startsWith(`${base}/`) || isRoute(request.method, url.pathname)) return request;
    url.pathname = url.pathname.slice(base.length);
    return new Request(url, request);
  }

  return new Hono().all("*", async (c) => {
    const response = await app.fetch(fromRoot(c.req.raw), c.env);
    const location = response.headers.get("location");
    if (location?.startsWith("/")) response.headers.set("location", base + location);
    // Only the status page is compressed, and its links are relative.
    const isMarkup = response.headers.get("content-type")?.startsWith("text/html");
    if (!isMarkup || response.headers.has("content-encoding")) return response;
    return withText(response, (page) => page.replace(ROOT_RELATIVE, (opening) => opening + inMarkup));
  });
}
