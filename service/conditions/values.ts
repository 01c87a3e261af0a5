import { withoutMark } from "../base/text.ts";

const DECIMAL = /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i;

export function isMapping(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** An accent may be part of its letter or a character after it, which looks the same. Text is compared in one form. */
export function composed(text: string): string {
  return /[\u0300-\uffff]/.test(text) ? text.normalize("NFC") : text;
}

/** A number, or text that is a decimal number and nothing else. */
export function toNumber(value: unknown): number | undefined {
  const number = typeof value === "string" && DECIMAL.test(value.trim()) ? Number(value) : value;
  return typeof number === "number" && Number.isFinite(number) ? number : undefined;
}

/**
 * Quoted config stands for a number or a boolean too, since substitution only yields strings. The reverse holds only
 * where the target cannot say what type it means: a header is always text, but in JSON "5" is not 5.
 */
export function isEqual(expected: unknown, seen: unknown, seenHasTypes: boolean): boolean {
  if (expected === seen) return true;
  if (typeof expected === "string") {
    return typeof seen === "string" ? composed(expected) === composed(seen) : spells(expected, seen);
  }
  if (typeof seen === "string") return !seenHasTypes && spells(seen, expected);
  if (Array.isArray(expected)) {
    if (!Array.isArray(seen) || seen.length !== expected.length) return false;
    return expected.every((item, index) => isEqual(item, seen[index], seenHasTypes));
  }
  if (!isMapping(expected) || !isMapping(seen)) return false;
  const keys = Object.keys(expected);
  if (keys.length !== Object.keys(seen).length) return false;
  return keys.every((key) => Object.hasOwn(seen, key) && isEqual(expected[key], seen[key], seenHasTypes));
}

function spells(text: string, value: unknown): boolean {
  return typeof value === "boolean" ? text === String(value) : typeof value === "number" && toNumber(text) === value;
}

export function lengthOf(value: unknown): number | undefined {
  if (Array.isArray(value)) return value.length;
  if (isMapping(value)) return Object.keys(value).length;
  return typeof value === "string" ? composed(value).replace(/[\u{10000}-\u{10ffff}]/gu, "_").length : undefined;
}

/** Keys are sorted, so that a pattern does not depend on the order in which a target writes them. */
export function toText(value: unknown): string | undefined {
  if (typeof value !== "object") return String(value);
  try {
    return value === null ? undefined : JSON.stringify(value, withSortedKeys);
  } catch {
    return undefined;
  }
}

/** A replacer for `JSON.stringify`. */
export function withSortedKeys(_: string, value: unknown): unknown {
  return isMapping(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value;
}

export function parseJson(value: unknown): unknown {
  // What a driver or an outer `json` step has parsed already needs no more.
  if (typeof value !== "string") return value;
  try {
    return JSON.parse(withoutMark(value));
  } catch {
    return undefined;
  }
}
