import { html } from "hono/html";
import { DAY } from "../../base/duration.ts";
import type { Test } from "../../config/schema.ts";
import type { Point } from "../../store/uptime.ts";
import { nextRunAt } from "../state.ts";
import { type Html, latency, moment, span, uptime, utc } from "./format.ts";
import type { Tone } from "./parts.ts";

const HEIGHT = 100;
/** Neighbouring columns would otherwise show a seam. */
const OVERLAP = 0.5;
const TIME_LABELS = 5;
/** Steps with less uptime than this are drawn as an outage, the others with a failure as a blemish. */
const OUTAGE_BELOW = 0.95;

/** Latency above, uptime below, on one time axis. The SVG stretches to fit, so all text is HTML around it. */
export function plot(points: Point[]): Html {
  const top = roundUp(Math.max(1, ...points.map(({ maxMs = 0 }) => maxMs)));
  const from = points[0]?.from ?? 0;
  const length = (points.at(-1)?.to ?? 0) - from;
  const times = Array.from({ length: TIME_LABELS }, (_, index) => from + (length * index) / (TIME_LABELS - 1));
  const x = (time: number) => Number((((time - from) / length) * 1000).toFixed(2));
  const y = (ms = 0) => Number((HEIGHT - (ms / top) * HEIGHT).toFixed(2));
  const curves = stretchesWithLatency(points).map((stretch) => {
    const trace = (key: "meanMs" | "maxMs") => {
      const [first, last] = [stretch[0]!, stretch.at(-1)!];
      const middles = stretch.map((point) => `${x((point.from + point.to) / 2)},${y(point[key])}`);
      return [`${x(first.from)},${y(first[key])}`, ...middles, `${x(last.to)},${y(last[key])}`].join(" ");
    };
    const floor = `${x(stretch.at(-1)!.to)},${HEIGHT} ${x(stretch[0]!.from)},${HEIGHT}`;
    return html`<polygon class="peak" points="${trace("maxMs")} ${floor}" />
      <polyline class="mean" points="${trace("meanMs")}" />`;
  });
  const column = (point: Point, height: number, tone = "") =>
    html`<rect
      class="${tone}"
      x="${x(point.from)}"
      width="${x(from + point.to - point.from) + OVERLAP}"
      height="${height}"
      ><title>${describe(point)}</title></rect
    >`;

  return html`<figure class="plot">
    <div class="scale" aria-hidden="true">${[top, top / 2, 0].map((ms) => html`<span>${latency(ms)}</span>`)}</div>
    <svg
      class="latency"
      viewBox="0 0 1000 ${HEIGHT}"
      preserveAspectRatio="none"
      role="img"
      aria-label="Latency over time"
    >
      <path class="grid" d="M0 0H1000M0 50H1000M0 100H1000" />
      ${curves}
      <g class="hover">${points.map((point) => column(point, HEIGHT))}</g>
    </svg>
    <svg class="uptime" viewBox="0 0 1000 1" preserveAspectRatio="none" role="img" aria-label="Uptime over time">
      ${points.map((point) => column(point, 1, toneOf(point)))}
    </svg>
    <div class="times" aria-hidden="true">${times.map((time) => moment(time, length > 2 * DAY ? "day" : "clock"))}</div>
    <figcaption>
      <span class="key mean">Mean latency</span><span class="key peak">Slowest</span><span class="key good">Up</span>
      <span class="key warn">Degraded, or briefly down</span
      ><span class="key bad">Under ${OUTAGE_BELOW * 100}% up</span> <span class="key info">Maintenance</span
      ><span class="key quiet">No data</span>
    </figcaption>
  </figure>`;
}

/** The latency of a run stands until the next one is due, so the wait between two runs of a rare test is not a gap. */
export function holdUntilDue(points: Point[], test: Test, now: number): Point[] {
  let latest: Point | undefined;
  let dueAt = 0;
  return points.map((point) => {
    if (point.passed + point.failed === 0) {
      if (!latest || Math.min(point.to, now) > dueAt) return point;
      const share = point.maintenanceMs > 0 ? point.uptime : (point.uptime ?? latest.uptime);
      return { ...point, uptime: share, meanMs: latest.meanMs, maxMs: latest.maxMs };
    }
    latest = point;
    dueAt = nextRunAt(test, point.to - 1);
    return point;
  });
}

/** No line is drawn across time without data. */
function stretchesWithLatency(points: Point[]): Point[][] {
  const stretches: Point[][] = [[]];
  for (const point of points) {
    if (point.meanMs === undefined) stretches.push([]);
    else stretches.at(-1)?.push(point);
  }
  return stretches.filter((stretch) => stretch.length > 0);
}

function toneOf({ uptime: share, degradedMs, maintenanceMs }: Point): Tone {
  if (share !== undefined && share < 1) return share < OUTAGE_BELOW ? "bad" : "warn";
  if (maintenanceMs > 0) return "info";
  return share === undefined ? "quiet" : degradedMs > 0 ? "warn" : "good";
}

function describe(point: Point): string {
  const { downMs, degradedMs, maintenanceMs, meanMs, maxMs } = point;
  const parts = [
    point.uptime !== undefined && `${uptime(point.uptime)} up`,
    downMs > 0 && `down for ${span(downMs)}`,
    degradedMs > 0 && `degraded for ${span(degradedMs)}`,
    maintenanceMs > 0 && `in maintenance for ${span(maintenanceMs)}`,
    meanMs !== undefined && `mean ${latency(meanMs)}, slowest ${latency(maxMs)}`,
  ];
  return `${utc(point.from)}: ${parts.filter(Boolean).join(", ") || "no data"}`;
}

/** To a number whose half is round too. */
function roundUp(value: number): number {
  const magnitude = 10 ** Math.floor(Math.log10(value));
  return magnitude * ([1, 2, 3, 4, 6, 8].find((factor) => factor * magnitude >= value) ?? 10);
}
