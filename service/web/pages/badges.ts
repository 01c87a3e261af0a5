import { Hono } from "hono";
import { html } from "hono/html";
import { z } from "zod";
import type { Test } from "../../config/schema.ts";
import { type Range, tallies } from "../../store/uptime.ts";
import { range as anyRange } from "../api/values.ts";
import { readSnapshot } from "../board.ts";
import { briefCache } from "../brief-cache.ts";
import type { Web } from "../context.ts";
import { refusal, validated } from "../errors.ts";
import { findTest } from "../names.ts";
import { latency, uptime } from "../views/format.ts";
import type { Tone } from "../views/parts.ts";
import { titleOf } from "../views/snapshot.ts";
import { publicState } from "./status.ts";

const COLOURS: Record<Tone, string> = {
  good: "#1a7f45",
  bad: "#c92a2a",
  warn: "#a15c00",
  quiet: "#667085",
  info: "#2458c5",
};

/** In pixels. With its value, a badge then fits a phone. */
const WIDEST_LABEL = 200;

type Reading = [Tone, string];
const UNKNOWN: Reading = ["quiet", "unknown"];

const query = z.object({ range: anyRange.default("30d") });

export function badgeRoutes(web: Web): Hono {
  const readings = briefCache<Reading>();
  return new Hono().get("/badges/:name/:file{(?:status|uptime|latency)\\.svg}", async (c) => {
    const test = findTest(web, c.req.param("name"));
    // A private test gets the same answer as one that does not exist.
    if (!test?.public) throw refusal(404, "There is no public test of this name.");
    const { range } = validated(query, c.req.query());
    const kind = c.req.param("file").replace(".svg", "");
    const label = kind === "status" ? titleOf(test) : `${kind} ${range}`;
    const key = JSON.stringify([test.name, kind, range]);
    const [tone, value] = await readings(key, () => read(web, test, kind, range)).catch(() => UNKNOWN);
    return c.body(String(await badge(label, value.toLowerCase(), tone)), 200, { "content-type": "image/svg+xml" });
  });
}

async function read(web: Web, test: Test, kind: string, range: Range): Promise<Reading> {
  if (kind === "status") return publicState(await readSnapshot(web, test));
  const { uptime: share, meanMs } = (await tallies(web.database, [test], range)).get(test.name) ?? {};
  if (kind === "latency") return meanMs === undefined ? UNKNOWN : ["info", latency(meanMs)];
  return share === undefined ? UNKNOWN : [share >= 0.99 ? "good" : share >= 0.95 ? "warn" : "bad", uptime(share)];
}

function badge(label: string, value: string, tone: Tone) {
  const shown = shortened(label);
  const [left, right] = [widthOf(shown) + 12, widthOf(value) + 12];
  // The reader's font is not known, so the text is fitted to the estimate.
  const text = (words: string, x: number) =>
    html`<text x="${x}" y="14" textLength="${widthOf(words)}" lengthAdjust="spacingAndGlyphs">${words}</text>`;
  return html`<svg
    xmlns="http://www.w3.org/2000/svg"
    width="${left + right}"
    height="20"
    viewBox="0 0 ${left + right} 20"
    role="img"
  >
    <title>${label}: ${value}</title>
    <clipPath id="round"><rect width="100%" height="20" rx="4" /></clipPath>
    <g clip-path="url(#round)">
      <rect width="${left}" height="20" fill="#3d4451" />
      <rect x="${left}" width="${right}" height="20" fill="${COLOURS[tone]}" />
    </g>
    <g fill="#fff" font-family="Verdana,DejaVu Sans,sans-serif" font-size="11">
      ${text(shown, 6)}${text(value, left + 6)}
    </g>
  </svg>`;
}

function shortened(label: string): string {
  if (widthOf(label) <= WIDEST_LABEL) return label;
  let kept = "";
  for (const { segment } of new Intl.Segmenter().segment(label)) {
    if (widthOf(`${kept}${segment}…`) > WIDEST_LABEL) break;
    kept += segment;
  }
  return `${kept.trimEnd()}…`;
}

function widthOf(text: string): number {
  const widthOfOne = (letter: string) =>
    /[ .:fijlrt-]/.test(letter) ? 4 : /[%MWmw]|[^\0-\u2e7f]/u.test(letter) ? 11 : 7;
  return [...text].reduce((sum, letter) => sum + widthOfOne(letter), 0);
}
