import type { Reach } from "../net/deadline.ts";

/** What a target answered when it failed: capped, redacted, and fit to attach to mail. */
export interface Evidence {
  filename: string;
  contentType: string;
  content: string;
}

/** One thing that was wrong. A failed condition also gives its parts, for display side by side. */
export interface Failure {
  /** The check it came from, such as `GET https://shop.example.com/health`. */
  check: string;
  /** A whole sentence, such as `body $.queue.depth: expected less than 100, got 412`. */
  message: string;
  place?: string;
  expected?: string;
  seen?: string;
}

/** One run of a test. Every text in it is redacted and capped. */
export interface RunResult {
  /** `unknown` says nothing about the target: the monitor could not do the run properly. */
  status: "pass" | "fail" | "unknown";
  startedAt: number;
  durationMs: number;
  /** Every failure in one line, or why the status is unknown. Empty for a pass without warnings. */
  message: string;
  /** Those of a pass are warnings, and make the test degraded. */
  failures: Failure[];
  evidence?: Evidence;
  /** A failure that rests on elapsed time, which a stall of our own could have caused. */
  timeSensitive?: boolean;
  /** Set if every check that failed got no usable answer, which a fault of our own network could explain. */
  unanswered?: Reach[];
  /** It is `unknown` for such a fault. */
  excused?: boolean;
  /** It is `unknown` only because a check was not given what it works with. */
  skipped?: boolean;
}

/** The message of a run that is `unknown` only because a heartbeat has never been pinged. */
export const WAITING = "waiting for the first ping";

export const isWaitingForPing = ({ message }: Pick<RunResult, "message">) => message === WAITING;

/** It should have given a verdict, and did not. */
export const isLost = (result: RunResult) => result.status === "unknown" && !isWaitingForPing(result);

/** A pass says something only if it has warnings. */
export const isDegraded = ({ status, message }: Pick<RunResult, "status" | "message">) =>
  status === "pass" && message !== "";
