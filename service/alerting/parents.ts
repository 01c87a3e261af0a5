import { MINUTE, SECOND } from "../base/duration.ts";
import type { Hold } from "./hold.ts";

/** A parent that gives no clear answer delays its dependants' alerts for this long at most. */
const LONGEST_DOUBT = 2 * MINUTE;
/** A failure can show in a dependant first, so its parents must still pass this long after it. */
const HEAD_START = 5 * SECOND;
const RECHECK_SUSPECT_EVERY = 10 * SECOND;
/** A parent holds only while it is failing now, so it is run this often meanwhile, whatever its schedule. */
const RECHECK_CULPRIT_EVERY = 30 * SECOND;

/** A test as this process has seen it, in monotonic time. A run counts from its start, and never is -Infinity. */
export interface Observed {
  name: string;
  ranAt: number;
  passedAt: number;
  failedAt: number;
}

export interface Parent extends Observed {
  timeout: number;
  /** Its latest verdict. */
  isFailing: boolean;
  /** It has a steady outage, which people are told of or have silenced. */
  isKnown: boolean;
  /** When it last passed after a failure, and when that last ended an outage that was known. */
  mendedAt: number;
  recoveredAt: number;
}

export interface Dependant extends Observed {
  openedAt: number;
  /** When it was last held on purpose. */
  heldAt: number;
  /** It has been found to be its own fault, and nothing has held it since. */
  isFree: boolean;
}

export interface ParentVerdict {
  hold?: Hold;
  /** Tests to run now, out of turn, so that a parent with a long interval delays nothing. */
  recheck: string[];
}

/** Whether a failing test is its own fault. A parent that runs elsewhere, during a rollout, is `undefined`. */
export function judgeParents(child: Dependant, ancestors: (Parent | undefined)[], now: number): ParentVerdict {
  const parents = ancestors.filter((parent) => parent !== undefined);
  const verdict = (by: Hold["by"], reason: string, recheck: Observed[]) => ({
    hold: { by, reason },
    recheck: recheck.map(({ name }) => name),
  });
  const notRunFor = (ms: number) => (parent: Parent) => now >= parent.ranAt + ms;

  const culprit = parents.find(
    ({ isKnown, isFailing, failedAt, timeout }) =>
      isKnown && isFailing && now < failedAt + RECHECK_CULPRIT_EVERY + 2 * timeout + HEAD_START,
  );
  if (culprit) return verdict("parent", `${culprit.name} is down`, [culprit].filter(notRunFor(RECHECK_CULPRIT_EVERY)));

  // A slow run can begin during a parent's outage and end after it.
  const late = parents.find(({ recoveredAt }) => child.failedAt < recoveredAt && now < recoveredAt + LONGEST_DOUBT);
  if (late)
    return verdict("parent", `${late.name} has only just recovered`, child.ranAt < late.recoveredAt ? [child] : []);

  const proofFrom = child.openedAt + HEAD_START;
  if (now > Math.max(proofFrom, child.heldAt) + LONGEST_DOUBT) return { recheck: [] };

  const suspects = parents.filter(({ isFailing }) => isFailing);
  if (suspects[0])
    return verdict("suspect", `${suspects[0].name} is failing too`, suspects.filter(notRunFor(RECHECK_SUSPECT_EVERY)));
  if (child.isFree) return { recheck: [] };

  const unproven = parents.filter(({ passedAt }) => passedAt < proofFrom);
  const mendedAt = Math.max(...parents.map((parent) => parent.mendedAt));
  if (unproven.length === 0 && child.failedAt >= mendedAt && parents.length === ancestors.length)
    return { recheck: [] };
  return verdict("recheck", "the tests that it depends on are being checked", [
    ...unproven.filter(({ ranAt }) => ranAt < proofFrom && now >= proofFrom),
    ...(child.ranAt < mendedAt ? [child] : []),
  ]);
}
