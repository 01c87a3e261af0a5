import { DAY } from "../base/duration.ts";
import { cronFor } from "./cron.ts";
import { closingOf, type Maintenance } from "./maintenance.ts";
import type { Stretch } from "./uptime.ts";
import { startOfDay, toInstant, toWall } from "./wall-clock.ts";

/** The time for which a window is open now, or else will be next. Nothing for one that is over for good. */
export function occurrenceOf(window: Maintenance, now: number): Stretch | undefined {
  if ("start" in window) return now < window.end ? { from: window.start, to: window.end } : undefined;
  if ("cron" in window) {
    const cron = cronFor(window.cron, window.timezone);
    const closing = closingOf(window, now);
    if (closing !== undefined) return { from: cron.previous(now)!, to: closing };
    const from = cron.next(now);
    return { from, to: closingOf(window, from)! };
  }
  const { days, from, to, timezone } = window;
  const yesterday = startOfDay(toWall(timezone, now)) - DAY;
  // Two weeks, as a change of the clocks can skip one opening altogether.
  return Array.from({ length: 16 }, (_, index) => yesterday + index * DAY)
    .filter((day) => days.includes(new Date(day).getUTCDay()))
    .map((day) => ({
      from: toInstant(timezone, day + from),
      to: toInstant(timezone, day + to + (from < to ? 0 : DAY)),
    }))
    .find((open) => open.from < open.to && now < open.to);
}
