import { SECOND } from "../base/duration.ts";
import type { Test } from "../config/schema.ts";
import { nextSlot } from "../schedule/slots.ts";
import type { PastResult } from "../store/history.ts";

/** Worst first. `down` has an open incident; `failing` has failed, but not yet `failAfter` times. */
export const STATES = ["down", "failing", "unknown", "up"] as const;
export type State = (typeof STATES)[number];

/** Time for a result to be stored, or for another replica to take the test over. */
const GRACE = 20 * SECOND;

/** Of a test with no open incident. A result counts only until the next one is overdue. */
export function stateOf(test: Test, lastRun: PastResult | undefined, now: number): State {
  if (!lastRun || lastRun.status === "unknown" || isOverdue(test, lastRun, now)) return "unknown";
  return lastRun.status === "pass" ? "up" : "failing";
}

export function isOverdue(test: Test, { startedAt, durationMs }: PastResult, now: number): boolean {
  return now > nextSlot(test, startedAt + durationMs).runAt + test.timeout + GRACE;
}

export function countStates(snapshots: { state: State }[]): Record<State, number> {
  const counts = { down: 0, failing: 0, unknown: 0, up: 0 };
  for (const { state } of snapshots) counts[state]++;
  return counts;
}

/** A slot that has begun may still be waiting out its jitter. */
export function nextRunAt(test: Test, now: number): number {
  const slot = nextSlot(test, now - test.jitter);
  return slot.runAt > now ? slot.runAt : nextSlot(test, now).runAt;
}
