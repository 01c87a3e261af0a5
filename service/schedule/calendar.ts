import { DAY } from "../base/duration.ts";
import type { Stretch } from "./uptime.ts";
import { startOfDay, toInstant, toWall } from "./wall-clock.ts";

/** From one midnight to the next in some zone, which is 23 or 25 hours when the clocks change. */
export interface CalendarDay extends Stretch {
  /** As in 2026-11-30. */
  date: string;
}

/** Oldest first, ending with the day that holds `now`. */
export function lastDays(count: number, timeZone: string, now: number): CalendarDay[] {
  const today = startOfDay(toWall(timeZone, now));
  return Array.from({ length: count }, (_, index) => {
    const wall = today - (count - 1 - index) * DAY;
    const date = new Date(wall).toISOString().slice(0, 10);
    return { date, from: toInstant(timeZone, wall), to: toInstant(timeZone, wall + DAY) };
  });
}

/** As in 2026-11. */
export function monthAt(timeZone: string, instant: number): string {
  return new Date(toWall(timeZone, instant)).toISOString().slice(0, 7);
}

export function stretchOfMonth(month: string, timeZone: string): Stretch {
  const first = new Date(`${month}-01`);
  const next = Date.UTC(first.getUTCFullYear(), first.getUTCMonth() + 1);
  return { from: toInstant(timeZone, first.getTime()), to: toInstant(timeZone, next) };
}
