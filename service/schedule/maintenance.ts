import { DAY } from "../base/duration.ts";
import { cronFor } from "./cron.ts";
import { selects, type Selectable } from "./selector.ts";
import { startOfDay, toInstant, toWall } from "./wall-clock.ts";

/** Between two instants. */
export interface OneOff {
  start: number;
  end: number;
}

export interface ByCron {
  cron: string;
  duration: number;
}

/** `days` are those on which it opens, with 0 for Sunday; `from` and `to` are milliseconds since midnight. */
export interface Weekly {
  days: number[];
  from: number;
  to: number;
}

export type Period = OneOff | ByCron | Weekly;
export type Maintenance = {
  name: string;
  description?: string;
  tests: string[];
  tags: string[];
  timezone: string;
} & Period;

/** The first window that is open at `now` and covers the test. */
export function activeMaintenance(
  windows: readonly Maintenance[],
  test: Selectable,
  now: number,
): Maintenance | undefined {
  return windows.find((window) => isOpen(window, now) && selects(window, test));
}

export function isOpen(window: Maintenance, now: number): boolean {
  return closingOf(window, now) !== undefined;
}

/** When the window closes, if it is open at `now`. */
export function closingOf(window: Maintenance, now: number): number | undefined {
  if ("start" in window) return window.start <= now && now < window.end ? window.end : undefined;
  if ("cron" in window) return closingByCron(window, window.timezone, now);
  const wall = closingWeekly(window, toWall(window.timezone, now));
  return wall === undefined ? undefined : toInstant(window.timezone, wall);
}

function closingByCron({ cron, duration }: ByCron, timeZone: string, now: number): number | undefined {
  const start = cronFor(cron, timeZone).previous(now);
  if (start === undefined) return undefined;
  // Four hours from 01:00 end at 05:00, on the night of a clock change too.
  const byWall = toInstant(timeZone, toWall(timeZone, start) + duration);
  // Only a window that opens in the repeated hour can seem to end before it starts.
  const end = byWall > start ? byWall : start + duration;
  return now < end ? end : undefined;
}

function closingWeekly({ days, from, to }: Weekly, wall: number): number | undefined {
  const today = startOfDay(wall);
  const endOf = (day: number) => day + to + (from < to ? 0 : DAY);
  const opensOn = (day: number) => days.includes(new Date(day).getUTCDay());
  const day = [today, today - DAY].find((one) => opensOn(one) && one + from <= wall && wall < endOf(one));
  return day === undefined ? undefined : endOf(day);
}
