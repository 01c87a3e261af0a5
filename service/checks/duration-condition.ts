import type { Condition } from "../conditions/condition.ts";
import { evaluate } from "../conditions/evaluate.ts";
import { millisecondsCondition } from "../conditions/subjects.ts";
import type { Problem } from "./check.ts";

/** The `durationMs` key under `expect`. */
export const durationMs = millisecondsCondition.optional().describe("Milliseconds for the whole check.");

/** The times are readings of `performance.now()`. */
export function judgeDuration(expected: Condition | undefined, started: number, ended = performance.now()): Problem[] {
  const problems = evaluate(expected, Math.round((ended - started) * 10) / 10, "durationMs");
  return problems.map((problem) => ({ ...problem, timeSensitive: true }));
}
