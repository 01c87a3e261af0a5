import { html } from "hono/html";
import { formatDuration, MINUTE, SECOND } from "../../base/duration.ts";

/** Markup in which every interpolated string has been escaped. */
export type Html = ReturnType<typeof html>;
/** What may be put into markup. `false` and `undefined` show as nothing. */
export type Content = Html | string | false | undefined | Content[];

const NUMBER = new Intl.NumberFormat("en");

export const number = (value: number) => NUMBER.format(value);

export function count(value: number, one: string, many = `${one}s`): string {
  return `${number(value)} ${value === 1 ? one : many}`;
}

/** Rounded down, so that 100% means that nothing failed. */
export function uptime(share: number | undefined): string {
  return share === undefined ? "no data" : `${Math.floor(share * 10_000 + 1e-9) / 100}%`;
}

export function latency(ms: number | undefined): string {
  if (ms === undefined) return "–";
  if (ms >= SECOND) return `${Number((ms / SECOND).toFixed(2))} s`;
  return `${ms < 10 ? Number(ms.toFixed(1)) : Math.round(ms)} ms`;
}

/** A length of time, no more exact than a page that refreshes every few seconds can be. */
export function span(ms: number): string {
  const unit = ms < 10 * MINUTE ? SECOND : MINUTE;
  return formatDuration(Math.max(SECOND, Math.round(ms / unit) * unit));
}

export const utc = (time: number) => `${new Date(time).toISOString().slice(0, 19).replace("T", " ")} UTC`;

/** In UTC. The page's script rewrites it in the reader's own zone. */
export function moment(time: number, style: "full" | "clock" | "day" = "full"): Html {
  const iso = new Date(time).toISOString();
  const text = { full: utc(time), clock: `${iso.slice(11, 16)} UTC`, day: iso.slice(0, 10) }[style];
  return html`<time datetime="${iso}" data-style="${style}">${text}</time>`;
}

export function relative(time: number, now = Date.now()): Html {
  const text = time > now ? `in ${span(time - now)}` : `${span(now - time)} ago`;
  return html`<time datetime="${new Date(time).toISOString()}" title="${utc(time)}">${text}</time>`;
}
