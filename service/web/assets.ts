import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { Hono } from "hono";
import { memoize } from "../base/memoize.ts";

const TYPES = {
  "style.css": "text/css; charset=utf-8",
  "live.js": "text/javascript; charset=utf-8",
  "icon.svg": "image/svg+xml",
  "icon-alarmed.svg": "image/svg+xml",
};

/** Sent as one stylesheet, in the order of the cascade. */
const STYLES = ["base.css", "frame.css", "forms.css", "lists.css", "charts.css", "status.css", "phone.css"];

const read = memoize((name: string) => {
  const files = name === "style.css" ? STYLES : [name];
  const content = files.map((file) => readFileSync(new URL(`assets/${file}`, import.meta.url), "utf8")).join("");
  return { content, version: createHash("sha256").update(content).digest("hex").slice(0, 10) };
});

export const assetPath = (name: keyof typeof TYPES) => `/assets/${name}?v=${read(name).version}`;

export function assetRoutes(): Hono {
  const routes = new Hono();
  for (const [name, type] of Object.entries(TYPES)) {
    routes.get(`/assets/${name}`, (c) => {
      const { content, version } = read(name);
      // During a rollout one replica's page may ask another for its style, which must then not be kept.
      if (c.req.query("v") === version) c.header("cache-control", "max-age=31536000, immutable");
      return c.body(content, 200, { "content-type": type });
    });
  }
  return routes;
}
