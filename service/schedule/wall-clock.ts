import { DAY, SECOND } from "../base/duration.ts";

// A wall time is what a zone's clocks show, counted in milliseconds as if it were UTC. That makes calendar
// arithmetic plain, and leaves clock changes to this file.

/** One UTC day in a zone. No zone changes its clocks twice in a day. */
interface Day {
  offsetBefore: number;
  changesAt: number;
  offsetAfter: number;
}

// Intl is slow, so it is asked once for each zone and day.
const zones = new Map<string, { format: Intl.DateTimeFormat; days: Map<number, Day> }>();

function zoneNamed(timeZone: string) {
  let zone = zones.get(timeZone);
  if (!zone) {
    zone = { format: new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" }), days: new Map() };
    zones.set(timeZone, zone);
  }
  return zone;
}

export function isTimeZone(name: string): boolean {
  try {
    offsetAt(name, 0);
    return true;
  } catch {
    return false;
  }
}

/** How far the zone's clocks are ahead of UTC at an instant. */
export function offsetAt(timeZone: string, instant: number): number {
  if (timeZone === "UTC") return 0;
  const { format, days } = zoneNamed(timeZone);
  const start = startOfDay(instant);
  let day = days.get(start);
  if (!day) days.set(start, (day = surveyDay(format, start)));
  return instant < day.changesAt ? day.offsetBefore : day.offsetAfter;
}

function surveyDay(format: Intl.DateTimeFormat, start: number): Day {
  const offset = (instant: number) => {
    const [, sign, hours = 0, minutes = 0] = /GMT([+-])(\d+):(\d+)/.exec(format.format(instant)) ?? [];
    return (sign === "-" ? -60 : 60) * (Number(hours) * 60 + Number(minutes)) * SECOND;
  };
  const offsetBefore = offset(start);
  const offsetAfter = offset(start + DAY);
  const changesAt =
    offsetBefore === offsetAfter ? start : firstWhere(start, start + DAY, (at) => offset(at) === offsetAfter);
  return { offsetBefore, changesAt, offsetAfter };
}

export function toWall(timeZone: string, instant: number): number {
  return instant + offsetAt(timeZone, instant);
}

/** When the clocks first reach a wall time: a repeated time counts once, and a skipped one at the moment of the jump. */
export function toInstant(timeZone: string, wall: number): number {
  const byOldOffset = wall - offsetAt(timeZone, wall - DAY);
  if (toWall(timeZone, byOldOffset) === wall) return byOldOffset;
  const byNewOffset = wall - offsetAt(timeZone, wall + DAY);
  if (toWall(timeZone, byNewOffset) === wall) return byNewOffset;
  return firstWhere(byNewOffset, byOldOffset, (instant) => toWall(timeZone, instant) >= wall);
}

export function startOfDay(time: number): number {
  return Math.floor(time / DAY) * DAY;
}

/** The first millisecond after `low` at which `holds`, given that it holds from there to `high`. */
export function firstWhere(low: number, high: number, holds: (time: number) => boolean): number {
  while (high - low > 1) {
    const middle = Math.floor((low + high) / 2);
    if (holds(middle)) high = middle;
    else low = middle;
  }
  return high;
}
