import { parseDuration } from "../../../base/duration.ts";
import { durationText } from "../draft.ts";
import type { Fields } from "../fields.ts";

/** In milliseconds. Undefined for one that is missing or zero, which to Gatus means its default. */
export function millisecondsAt(fields: Fields, key: string): number | undefined {
  const ms = parseDuration(fields.text(key) ?? "0");
  if (ms === undefined) throw fields.mistake(key, "a duration");
  return ms || undefined;
}

/** As the config writes it. */
export function durationAt(fields: Fields, key: string, usualMs: number): string {
  return fields.variable(key) ?? durationText(millisecondsAt(fields, key) ?? usualMs);
}
