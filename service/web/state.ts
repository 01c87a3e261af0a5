import { isDegraded, isWaitingForPing } from "../checks/result.ts";
import type { Test } from "../config/schema.ts";
import { nextSlot, overdueAt } from "../schedule/slots.ts";
import type { PastResult } from "../store/history.ts";

/** Worst first. `down` has an open incident; `failing` has failed, but not yet `failAfter` times; `degraded` passes, with warnings. */
export const STATES = ["down", "failing", "degraded", "unknown", "waiting", "up", "paused"] as const;
export type State = (typeof STATES)[number];

/** Of a test with no open incident. A result counts only until the next one is overdue. */
export function stateOf(test: Test, lastRun: PastResult | undefined, now: number): State {
  if (!test.enabled) return "paused";
  if (!lastRun || isOverdue(test, lastRun, now)) return "unknown";
  if (lastRun.status === "unknown") return isWaitingForPing(lastRun) ? "waiting" : "unknown";
  if (isDegraded(lastRun)) return "degraded";
  return lastRun.status === "pass" ? "up" : "failing";
}

export function isOverdue(test: Test, { startedAt, durationMs }: PastResult, now: number): boolean {
  return now > overdueAt(test, nextSlot(test, startedAt + durationMs).runAt);
}

export function countStates(snapshots: { state: State }[]): Record<State, number> {
  const counts = { down: 0, failing: 0, degraded: 0, unknown: 0, waiting: 0, up: 0, paused: 0 };
  for (const { state } of snapshots) counts[state]++;
  return counts;
}

/** A slot that has begun may still be waiting out its jitter. */
export function nextRunAt(test: Test, now: number): number {
  const slot = nextSlot(test, now - test.jitter);
  return slot.runAt > now ? slot.runAt : nextSlot(test, now).runAt;
}
