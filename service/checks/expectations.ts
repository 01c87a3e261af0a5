import { z } from "zod";
import type { CheckOutcome, Problem } from "./check.ts";

export const WARN = "Written like expect. If one is unmet, the test is degraded, and not down.";

/** The keys `expect` and `warn`, which take the same conditions. */
export function expectAndWarn<Shape extends Record<string, z.ZodOptional>>(shape: Shape, description: string) {
  const conditions = z.strictObject(shape);
  return {
    // Every condition is optional.
    expect: conditions.default({} as never).describe(description),
    warn: conditions.optional().describe(WARN),
  };
}

/** Judges what a check has seen by its `expect` and, if that is met, by its `warn`. */
export async function judgeBoth<Conditions>(
  { expect, warn }: { expect: Conditions; warn?: Conditions | undefined },
  judge: (conditions: Conditions) => Problem[] | Promise<Problem[]>,
): Promise<CheckOutcome> {
  const problems = await judge(expect);
  return problems.length > 0 || !warn ? { problems } : { problems, warnings: await judge(warn) };
}
