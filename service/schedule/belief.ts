import { DAY, MINUTE } from "../base/duration.ts";

/** So much covers a restart, and the corrections of a clock that is kept in time. */
const SMALL_STEP = 10 * MINUTE;
export const PROBATION = 7 * DAY;

/** A time that is safe to delete by: it may lag behind the wall clock, but does not share its jumps ahead. */
export interface Belief {
  at: number;
  /** The jump that is in doubt, or 0. */
  jumpMs: number;
  /** For how much running time it has been. */
  doubtedMs: number;
}

/**
 * The belief after `ranMs` more of running, when the wall clock says `wall`. Downtime looks just like a jump, so one
 * that lasts is believed in the end. A further jump in the meantime has to wait for a probation of its own.
 */
export function advanceBelief(before: Belief, ranMs: number, wall: number): Belief {
  const at = before.at + ranMs;
  const leadMs = wall - at;
  if (leadMs <= SMALL_STEP) return { at: wall, jumpMs: 0, doubtedMs: 0 };
  if (before.jumpMs === 0) return { at, jumpMs: leadMs, doubtedMs: 0 };

  const jumpMs = Math.min(before.jumpMs, leadMs);
  const doubtedMs = before.doubtedMs + ranMs;
  if (doubtedMs < PROBATION) return { at, jumpMs, doubtedMs };
  return advanceBelief({ at: at + jumpMs, jumpMs: 0, doubtedMs: 0 }, 0, wall);
}
