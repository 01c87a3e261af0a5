import { type Context, Hono } from "hono";
import { contentPolicy } from "../access/guards.ts";
import type { Snapshot } from "../board.ts";
import type { Web } from "../context.ts";
import { statusFeed } from "../status/feed.ts";
import { ICON_COLOURS, iconOf } from "../status/frame.ts";
import { statusJson } from "../status/json.ts";
import { pageOfServices, statusPage } from "../status/page.ts";
import { statusSourceOf } from "../status/source.ts";
import { PUBLIC_STATES, publicStateOf } from "../status/states.ts";
import type { Summary } from "../status/summary.ts";
import type { Tone } from "../views/parts.ts";

export const publicState = (snapshot: Snapshot): [Tone, string] => PUBLIC_STATES[publicStateOf(snapshot)];

/** For anyone, and for any number of them: each answer is made once for all who share its summary. */
export function statusRoutes(web: Web): Hono {
  const source = statusSourceOf(web);
  const bodies = new WeakMap<Summary, Map<string, Uint8Array<ArrayBuffer>>>();

  function send(c: Context, summary: Summary, type: string, make: () => string, variant = "") {
    const made = bodies.get(summary) ?? new Map<string, Uint8Array<ArrayBuffer>>();
    const body = made.get(type + variant) ?? new TextEncoder().encode(make());
    bodies.set(summary, made.set(type + variant, body));
    return c.body(body, summary.knownAt === undefined ? 503 : 200, { "content-type": `${type}; charset=utf-8` });
  }

  const routes = new Hono()
    .get("/status", async (c) => {
      const summary = await source.summary();
      const shown = pageOfServices(summary, c.req.query("page"));
      if (summary.logo) c.header("content-security-policy", contentPolicy(sourceOf(summary.logo)));
      return send(c, summary, "text/html", () => String(statusPage(summary, shown)), shown.position);
    })
    .get("/status.json", async (c) => {
      const summary = await source.summary();
      // So that the owner's own site can show it.
      c.header("access-control-allow-origin", "*");
      return send(c, summary, "application/json", () => JSON.stringify(statusJson(summary)));
    })
    .get("/status.atom", async (c) => {
      const summary = await source.summary();
      return send(c, summary, "application/atom+xml", () => statusFeed(summary, web.publicUrl));
    });
  for (const [tone, colour] of Object.entries(ICON_COLOURS)) {
    const headers = { "content-type": "image/svg+xml", "cache-control": "max-age=86400" };
    routes.get(`/status/${tone}.svg`, (c) => c.body(iconOf(colour), 200, headers));
  }
  return routes;
}

function sourceOf(image: string): string {
  const { protocol, origin } = new URL(image);
  return protocol === "data:" ? protocol : origin;
}
