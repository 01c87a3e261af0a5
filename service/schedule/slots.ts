import { MINUTE, SECOND } from "../base/duration.ts";
import { stableFraction } from "../base/stable-fraction.ts";
import { cronFor } from "./cron.ts";

/** The part of a test that says when it runs. Times are in milliseconds. */
export interface Schedule {
  name: string;
  every?: number;
  offset?: number;
  jitter?: number;
  cron?: string;
  timezone?: string;
}

export interface Slot {
  /** The slot's identity, the same on every replica. */
  at: number;
  /** When to run it. */
  runAt: number;
}

export const DEFAULT_EVERY = MINUTE;

/** First runs are promised within ten seconds; the rest of that is left for starting up. */
const START_SPREAD = 8 * SECOND;
const QUICK_START_SPREAD = 1.5 * SECOND;
/** How long a test may be between two replicas. */
const HANDOVER = 2 * SECOND;
/** A test that names its time may disturb something at any other, so it is made up only this late. */
const LATEST_MAKE_UP = 5 * MINUTE;
/** Time for a result to be stored, or for another replica to take the test over. */
const GRACE = 20 * SECOND;

/** The first slot later than `after`. */
export function nextSlot(test: Schedule, after: number): Slot {
  if (test.cron) return slotAt(test, cronFor(test.cron, test.timezone).next(after));
  return slotAt(test, lastMultiple(test, after) + intervalOf(test));
}

export function previousSlot(test: Schedule, atOrBefore: number): Slot | undefined {
  const at = test.cron ? cronFor(test.cron, test.timezone).previous(atOrBefore) : lastMultiple(test, atOrBefore);
  return at === undefined ? undefined : slotAt(test, at);
}

/** What to run first on taking a test up. `lastSlotAt` is the slot of its stored result, if it has one. */
export function firstRun(test: Schedule, now: number, lastSlotAt: number | undefined): Slot {
  const next = nextSlot(test, Math.max(now, lastSlotAt ?? now));
  const current = previousSlot(test, now);
  if (!current || (lastSlotAt !== undefined && current.at <= lastSlotAt)) return next;

  const soon = (spread: number) => {
    if (next.runAt <= now + spread) return next;
    return { at: current.at, runAt: now + Math.floor(stableFraction(`start ${test.name}`) * spread) };
  };
  if (lastSlotAt === undefined && !namesItsTime(test)) {
    return soon(intervalOf(test) < 10 * SECOND ? QUICK_START_SPREAD : START_SPREAD);
  }
  if (current.runAt >= now) return current;
  // Moved as a whole, slots keep their spread, and their distance from the next.
  const movedTo = current.runAt + Math.min(HANDOVER, Math.floor((next.runAt - current.runAt) / 3));
  if (lastSlotAt !== undefined && movedTo >= now) return { at: current.at, runAt: movedTo };
  if (namesItsTime(test) && (lastSlotAt === undefined || now - current.runAt >= LATEST_MAKE_UP)) return next;
  return soon(10 * SECOND);
}

/** When a run that is due at `runAt` must have a stored result. The one before it stands until then. */
export function overdueAt({ timeout }: { timeout: number }, runAt: number): number {
  return runAt + timeout + GRACE;
}

/** Such a test may disturb something at any other time. */
export function namesItsTime({ cron, offset }: Schedule): boolean {
  return cron !== undefined || offset !== undefined;
}

function intervalOf(test: Schedule): number {
  return test.every ?? DEFAULT_EVERY;
}

function lastMultiple(test: Schedule, atOrBefore: number): number {
  const every = intervalOf(test);
  const offset = test.offset ?? Math.floor(stableFraction(test.name) * every);
  return Math.floor((atOrBefore - offset) / every) * every + offset;
}

function slotAt(test: Schedule, at: number): Slot {
  if (!test.jitter) return { at, runAt: at };
  // Jitter stops short of the following slot, which keeps runs in order.
  const gap = test.cron ? cronFor(test.cron, test.timezone).next(at) - at : intervalOf(test);
  return { at, runAt: at + Math.floor(stableFraction(`${at} ${test.name}`) * Math.min(test.jitter, gap)) };
}
