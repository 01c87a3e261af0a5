import { MINUTE, SECOND } from "../base/duration.ts";
import type { TestState } from "./advance.ts";

/** A parent that gives no clear answer delays its dependants' alerts for this long at most. */
const LONGEST_DOUBT = 2 * MINUTE;
/** A failure can show in a dependant first, so its parents must still pass this long after it. */
const HEAD_START = 5 * SECOND;
const RECHECK_FAILING_EVERY = 10 * SECOND;

/** A test as this process has seen it. The times are those at which runs started, 0 for none. */
export interface Observed extends TestState {
  name: string;
  lastRunAt: number;
  lastPassAt: number;
  lastFailureAt: number;
  /** Its last recovery, or when this process took it up: what happened before that says nothing about now. */
  upSince: number;
}

export interface ParentVerdict {
  /** `failing`: a parent is to blame. `unsure`: ask again after the rechecks. */
  parents: "healthy" | "failing" | "unsure";
  /** Tests to run now, out of turn, so that a parent with a long interval delays nothing. */
  recheck: string[];
}

/** Whether a failing test is its own fault. An ancestor that runs elsewhere, during a rollout, is `undefined`. */
export function judgeParents(child: Observed, ancestors: (Observed | undefined)[], now: number): ParentVerdict {
  if (ancestors.length === 0) return { parents: "healthy", recheck: [] };
  const known = ancestors.filter((ancestor) => ancestor !== undefined);
  if (known.some((ancestor) => ancestor.incident)) return { parents: "failing", recheck: [] };

  const upSince = Math.max(child.upSince, ...known.map((ancestor) => ancestor.upSince));
  const proofFrom = (child.incident?.openedAt ?? 0) + HEAD_START;
  const doubtSince = Math.max(upSince, proofFrom);
  if (now > doubtSince + LONGEST_DOUBT) return { parents: "healthy", recheck: [] };

  const failing = known.filter((ancestor) => ancestor.streak.failures > 0);
  const unproven = known.filter((ancestor) => ancestor.lastPassAt < proofFrom);
  const childUnproven = child.lastFailureAt < upSince;
  const recheck = [
    ...failing.filter((ancestor) => now >= ancestor.lastRunAt + RECHECK_FAILING_EVERY),
    ...unproven.filter(
      (ancestor) => !failing.includes(ancestor) && ancestor.lastRunAt < doubtSince && now >= doubtSince,
    ),
    ...(child.lastRunAt < upSince ? [child] : []),
  ].map(({ name }) => name);

  // A slow run can begin during a parent's outage and end after it.
  const failedWithParent = (ancestor: Observed) =>
    ancestor.lastFailureAt > 0 && child.lastFailureAt > 0 && child.lastFailureAt < ancestor.upSince;
  if (failing.length > 0 || known.some(failedWithParent)) return { parents: "failing", recheck };
  const unsure = childUnproven || unproven.length > 0 || known.length < ancestors.length;
  return { parents: unsure ? "unsure" : "healthy", recheck };
}
