import { SECOND } from "../base/duration.ts";
import { DEFAULT_EVERY, namesItsTime, nextSlot, type Schedule } from "./slots.ts";

const DEFAULT_RECHECK = 30 * SECOND;
/** Enough slots of a cron expression to meet its longest gap, in all but the oddest. */
const SLOTS_SAMPLED = 200;

type Rechecked = Schedule & { recheckAfter?: number };

/** How long after a failed run the next one comes, unless a slot is sooner. Infinity if only slots count. */
export function recheckDelayOf(test: Rechecked): number {
  const delay = test.recheckAfter ?? (namesItsTime(test) ? Infinity : DEFAULT_RECHECK);
  return !test.cron && delay >= (test.every ?? DEFAULT_EVERY) ? Infinity : delay;
}

/** The longest time from a first failed run to the one that opens the incident. */
export function timeToConfirm(test: Rechecked & { failAfter: number }, now: number): number {
  if (test.failAfter === 1) return 0;
  let longestGap = 0;
  for (let slots = test.cron ? SLOTS_SAMPLED : 1, { at } = nextSlot(test, now); slots > 0; slots--) {
    const next = nextSlot(test, at).at;
    longestGap = Math.max(longestGap, next - at);
    at = next;
  }
  return (test.failAfter - 1) * Math.min(recheckDelayOf(test), longestGap);
}
