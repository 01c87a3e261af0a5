import { z } from "zod";
import { DAY, formatDuration, parseDuration } from "./duration.ts";
import { registerSecret } from "./redact.ts";

const LONGEST_DURATION = 3660 * DAY;
const A_DURATION = "a number and a unit, such as 30s, 5m or 1h30m";

/** `90s`, `1h30m` or `5 minutes`, in milliseconds. Give it a default with `.prefault("10s")`. */
export const duration = z.union([z.string(), z.number()], `expected ${A_DURATION}`).transform((value, context) => {
  const ms = parseDuration(String(value));
  if (ms !== undefined && ms <= LONGEST_DURATION) return ms;
  context.addIssue(
    ms === undefined ? `"${value}" is not a duration; write ${A_DURATION}` : "must be at most ten years",
  );
  return z.NEVER;
});

/** A duration within bounds, which are given in milliseconds. */
export function durationBetween(min: number, max = LONGEST_DURATION) {
  return duration.pipe(
    z
      .number()
      .min(min, `must be at least ${formatDuration(min)}`)
      .max(max, `must be at most ${formatDuration(max)}`),
  );
}

/** A whole number, quoted or not: substitution only ever yields strings. */
export function integer(min: number, max = Number.MAX_SAFE_INTEGER) {
  return z
    .union([z.number(), z.string()], "expected a whole number")
    .refine((value) => /^\s*[-+]?\d+\s*$/.test(String(value)), "expected a whole number")
    .transform(Number)
    .pipe(z.number().min(min).max(max));
}

export const port = integer(1, 65535);

/** `true` or `false`, quoted or not. */
export const flag = z.union([z.boolean(), z.stringbool({ error: "expected true or false" })], "expected true or false");

/** A string that no log, page, alert or stored result may show. */
export const secret = z.string().transform((value) => {
  registerSecret(value);
  return value;
});

/** A list, or its only item. */
export function oneOrMany<Item extends z.ZodType>(item: Item) {
  // The JSON Schema cannot see through a preprocessor, so json-schema.ts looks for this mark.
  return z.preprocess((value) => (Array.isArray(value) ? value : [value]), z.array(item)).meta({ oneOrMany: true });
}

export const name = z
  .string()
  .trim()
  .min(1)
  .max(200)
  .refine((text) => !/[\p{Cc}\p{Cs}]/u.test(text), "must be one line, without control characters");
