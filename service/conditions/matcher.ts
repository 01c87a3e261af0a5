import { cleanLine } from "../base/clean-text.ts";
import { redact } from "../base/redact.ts";

/** Why a value did not meet a condition. */
export interface Miss {
  /** The steps from the subject down to the value, such as `$.items`, `[2]`, `length`. */
  steps: string[];
  expected: string;
  /** Undefined when there was no value. */
  seen: unknown;
  /** The value was missing or of the wrong type, which `not` must not turn into a pass. */
  undecided: boolean;
}

export interface Matcher {
  /** Completes "expected …". */
  expected: string;
  /** Empty when the value meets the condition. An undefined value is a missing one. */
  match(value: unknown): readonly Miss[];
}

export const PASS: readonly Miss[] = [];
const MOST_MISSES = 5;
const LONGEST_SHOWN = 200;

export function miss(expected: string, seen: unknown, undecided: boolean): readonly Miss[] {
  return [{ steps: [], expected, seen, undecided }];
}

/** `holds` gives undefined for a value that it cannot judge, which should have been `ofRightType`. */
export function predicate(
  expected: string,
  holds: (value: unknown) => boolean | undefined,
  ofRightType = expected,
): Matcher {
  return {
    expected,
    match(value) {
      if (value === undefined) return miss(expected, value, true);
      const verdict = holds(value);
      if (verdict) return PASS;
      return verdict === false ? miss(expected, value, false) : miss(ofRightType, value, true);
    },
  };
}

/** `transform` gives undefined for a value that is not a `kind`. */
export function transformed(kind: string, transform: (value: unknown) => unknown, inner: Matcher): Matcher {
  return {
    expected: inner.expected,
    match(value) {
      if (value === undefined) return inner.match(value);
      const result = transform(value);
      return result === undefined ? miss(kind, value, true) : inner.match(result);
    },
  };
}

export function within(step: string, misses: readonly Miss[]): readonly Miss[] {
  return misses.length === 0 ? PASS : misses.map((each) => ({ ...each, steps: [step, ...each.steps] }));
}

/** One part that is certainly false makes the whole certainly false. */
function isUndecided(misses: readonly Miss[]): boolean {
  return misses.length > 0 && misses.every((each) => each.undecided);
}

export function allOf(parts: Matcher[]): Matcher {
  if (parts.length === 1 && parts[0]) return parts[0];
  return {
    expected: parts.map((part) => part.expected).join(" and "),
    match: (value) => parts.flatMap((part) => part.match(value)),
  };
}

export function anyOf(parts: Matcher[]): Matcher {
  const expected = parts.map((part) => part.expected).join(" or ");
  return { expected, match: (value) => oneMustPass(parts, (part) => part.match(value), expected, value) };
}

export function negation(inner: Matcher): Matcher {
  const expected = / (and|or) /.test(inner.expected) ? `not (${inner.expected})` : `not ${inner.expected}`;
  return {
    expected,
    match(value) {
      const misses = inner.match(value);
      if (misses.length === 0) return miss(expected, value, false);
      if (!isUndecided(misses)) return PASS;
      return misses.map((each) => (each.seen === undefined ? { ...each, expected: "a value" } : each));
    },
  };
}

export function everyItem(inner: Matcher): Matcher {
  const expected = `every item ${inner.expected}`;
  return {
    expected,
    match(value) {
      if (!Array.isArray(value)) return miss(`a list with ${expected}`, value, true);
      const misses: Miss[] = [];
      for (const [index, item] of value.entries()) {
        const found = inner.match(item);
        const telling = misses.length < MOST_MISSES || (found.length > 0 && !isUndecided(found));
        if (telling) misses.push(...within(`[${index}]`, found));
        if (misses.length >= MOST_MISSES && !isUndecided(misses)) break;
      }
      return misses;
    },
  };
}

export function someItem(inner: Matcher): Matcher {
  const expected = `some item ${inner.expected}`;
  return {
    expected,
    match: (value) =>
      Array.isArray(value)
        ? oneMustPass(value, inner.match, expected, value)
        : miss(`a list with ${expected}`, value, true),
  };
}

function oneMustPass<T>(options: T[], match: (option: T) => readonly Miss[], expected: string, seen: unknown) {
  let undecided = false;
  for (const option of options) {
    const misses = match(option);
    if (misses.length === 0) return PASS;
    undecided ||= isUndecided(misses);
  }
  return miss(expected, seen, undecided);
}

/** A value as JSON, redacted and then shortened. */
export function show(value: unknown): string {
  if (value === undefined) return "nothing";
  if (typeof value === "number" || typeof value === "bigint") return cleanLine(String(value), LONGEST_SHOWN);
  try {
    // Text is redacted before it is quoted too, as it may be JSON already, with a secret escaped in it.
    return cleanLine(JSON.stringify(typeof value === "string" ? redact(value) : value), LONGEST_SHOWN);
  } catch {
    return "a value that cannot be shown";
  }
}
