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
  if ("start" in window) return window.start <= now && now < window.end;
  if ("cron" in window) return isOpenByCron(window, window.timezone, now);
  return isOpenWeekly(window, toWall(window.timezone, now));
}

function isOpenByCron({ cron, duration }: ByCron, timeZone: string, now: number): boolean {
  const start = cronFor(cron, timeZone).previous(now);
  if (start === undefined) return false;
  // Four hours from 01:00 end at 05:00, on the night of a clock change too.
  const end = toInstant(timeZone, toWall(timeZone, start) + duration);
  // Only a window that opens in the repeated hour can seem to end before it starts.
  return now < (end > start ? end : start + duration);
}

function isOpenWeekly({ days, from, to }: Weekly, wall: number): boolean {
  const time = wall - startOfDay(wall);
  const opensOn = (day: number) => days.includes(new Date(day).getUTCDay());
  if (from < to) return from <= time && time < to && opensOn(wall);
  return (time >= from && opensOn(wall)) || (time < to && opensOn(wall - DAY));
}
