import { Hono } from "hono";
import { contentPolicy } from "../access/guards.ts";
import { assetRoutes } from "../assets.ts";
import type { Snapshot } from "../board.ts";
import type { Web } from "../context.ts";
import { statusFeed } from "../status/feed.ts";
import { ICON_COLOURS, iconOf } from "../status/frame.ts";
import { statusJson } from "../status/json.ts";
import { pageOfServices, statusPage } from "../status/page.ts";
import { senderOf } from "../status/sender.ts";
import { statusSourceOf } from "../status/source.ts";
import { PUBLIC_STATES, publicStateOf } from "../status/states.ts";
import type { Tone } from "../views/parts.ts";

export const publicState = (snapshot: Snapshot): [Tone, string] => PUBLIC_STATES[publicStateOf(snapshot)];

/** For anyone, and for any number of them. All that the page needs starts with `/status`, for a proxy to pass on. */
export function statusRoutes(web: Web): Hono {
  const source = statusSourceOf(web);
  const sendPage = senderOf("text/html");
  const sendJson = senderOf("application/json");
  const sendFeed = senderOf("application/atom+xml");

  const routes = new Hono()
    .get("/status", async (c) => {
      const summary = await source.summary();
      const shown = pageOfServices(summary, c.req.query("page"));
      if (summary.logo) c.header("content-security-policy", contentPolicy(sourceOf(summary.logo)));
      return sendPage(c, summary, async () => String(await statusPage(summary, shown)), shown.position);
    })
    .get("/status.json", async (c) => {
      const summary = await source.summary();
      // So that the owner's own site can show it.
      c.header("access-control-allow-origin", "*");
      return sendJson(c, summary, () => statusJson(summary));
    })
    .get("/status.atom", async (c) => {
      const summary = await source.summary();
      return sendFeed(c, summary, () => statusFeed(summary, web.publicUrl));
    });
  for (const [tone, colour] of Object.entries(ICON_COLOURS)) {
    const headers = { "content-type": "image/svg+xml", "cache-control": "max-age=86400" };
    routes.get(`/status/${tone}.svg`, (c) => c.body(iconOf(colour), 200, headers));
  }
  return routes.route("/status", assetRoutes()).get("*", (c, next) => {
    // A customer who mistypes must not end at the team's login.
    const { pathname, search } = new URL(c.req.url);
    if (pathname === "/status/") return c.redirect(`../status${search}`);
    return pathname.startsWith("/status") ? c.text("There is nothing at this address.\n", 404) : next();
  });
}

function sourceOf(image: string): string {
  const { protocol, origin } = new URL(image);
  return protocol === "data:" ? protocol : origin;
}
