import { MINUTE, SECOND } from "../base/duration.ts";
import type { Lane } from "./outbox.ts";

export interface Pace {
  groupWait: number;
  /** The least time between two deliveries. */
  interval: number;
  fallbackAfter: number;
}

const EAGER_FOR = 10 * MINUTE;
const EAGER_RETRY = 20 * SECOND;
const PATIENT_RETRY = 2 * MINUTE;

/** When the lane is next to be sent. */
export function dueAt(lane: Lane, pace: Pace, now: number): number {
  return Math.max(groupedAt(lane, pace), retryAt(lane, now));
}

/** When the lane has been undelivered for too long. Waiting for a group is not being stuck. */
export function overdueAt(lane: Lane, pace: Pace): number {
  return groupedAt(lane, pace) + pace.fallbackAfter;
}

function groupedAt({ oldestAt, lastSentAt = -Infinity }: Lane, { groupWait, interval }: Pace): number {
  return Math.max(oldestAt + groupWait, lastSentAt + interval);
}

/** Counted from the start of the last attempt, and eager again whenever a new alert joins the lane. */
function retryAt({ failedAttempts, lastAttemptAt = 0, newestAt }: Lane, now: number): number {
  if (failedAttempts === 0) return 0;
  const longest = now < newestAt + EAGER_FOR ? EAGER_RETRY : PATIENT_RETRY;
  return lastAttemptAt + Math.min(SECOND * 2 ** (failedAttempts - 1), longest);
}
