import { messageOf } from "../base/errors.ts";
import { compileJsonPath } from "./json-path.ts";
import { allOf, everyItem, type Matcher, miss, PASS, transformed, within } from "./matcher.ts";
import { equals, OPERATORS, type Subject } from "./operators.ts";
import type { Scale } from "./scales.ts";
import { isMapping, parseJson } from "./values.ts";

type Path = (string | number)[];

/** A mistake in a condition, at a path within it. */
export type Mistake = { path: Path; message: string } | { path: Path; unknownKey: string };

export interface Compiled {
  matcher: Matcher;
  mistakes: Mistake[];
  /** The longest text that is sure to be judged quickly. */
  quickUpTo: number;
}

type Notes = Omit<Compiled, "matcher">;

const DEEPEST_NESTING = 32;
const QUICK_WITH_PATTERNS = 500;
const LIST_OPERATORS = ["every", "some", "length", "exists", "contains"];
const INVALID: Matcher = { expected: "", match: () => PASS };

export function compileCondition(source: unknown, scale?: Scale): Compiled {
  const notes: Notes = { mistakes: [], quickUpTo: Infinity };
  const matcher = compile(source, { hasTypes: false, isSelection: false, scale }, [], notes);
  return { matcher, ...notes };
}

function compile(source: unknown, subject: Subject, path: Path, notes: Notes): Matcher {
  const refuse = (message: string) => (notes.mistakes.push({ path, message }), INVALID);
  if (source === undefined) return refuse("a condition is required");
  if (source === null && path.length === 0) return refuse("has no value; give it a condition, or remove it");
  if (path.length > DEEPEST_NESTING) return refuse(`conditions may nest at most ${DEEPEST_NESTING} deep`);
  if (Array.isArray(source) && !subject.scale?.takesLists) {
    return refuse("a list is not a condition; put it under oneOf, all, any or equals");
  }
  if (subject.scale && !isMapping(source)) {
    try {
      return equals(source, subject);
    } catch (error) {
      return refuse(messageOf(error));
    }
  }
  const entries = Object.entries(isMapping(source) ? source : { equals: source });
  if (entries.length === 0) return refuse("an empty condition checks nothing");
  return allOf(entries.map(([key, operand]) => compileEntry(key, operand, subject, path, notes)));
}

function compileEntry(key: string, operand: unknown, subject: Subject, parent: Path, notes: Notes): Matcher {
  if (subject.isSelection && !judgesList(key, operand)) {
    return eachResult(compileEntry(key, operand, { ...subject, isSelection: false }, parent, notes));
  }
  const path = [...parent, key];
  const nested = (source: unknown, change?: Partial<Subject>, index?: number) =>
    compile(source, { ...subject, ...change }, index === undefined ? path : [...path, index], notes);
  notes.quickUpTo = Math.min(notes.quickUpTo, quickUpTo(key));
  try {
    if (key.startsWith("$")) {
      const step = pathStep(key, (isSelection) => nested(operand, { hasTypes: true, isSelection }));
      // A path would find nothing in raw text, and `exists: false` would then pass on anything.
      return subject.hasTypes ? step : transformed("JSON", parseJson, step);
    }
    const operator = Object.hasOwn(OPERATORS, key) ? OPERATORS[key] : undefined;
    if (operator) return operator.compile(operand, { ...subject, nested });
    notes.mistakes.push({ path: parent, unknownKey: key });
  } catch (error) {
    notes.mistakes.push({ path, message: messageOf(error) });
  }
  return INVALID;
}

function quickUpTo(key: string): number {
  if (key.includes("..")) return 0;
  return key === "matches" || key.includes("?") ? QUICK_WITH_PATTERNS : Infinity;
}

/** Whether an entry is about the results of a JSONPath together, or about each of them. */
function judgesList(key: string, operand: unknown): boolean {
  if (key === "equals") return Array.isArray(operand);
  if (key !== "not" && key !== "all" && key !== "any") return LIST_OPERATORS.includes(key);
  return [operand].flat().some((part) => isMapping(part) && Object.entries(part).some((entry) => judgesList(...entry)));
}

function eachResult(inner: Matcher): Matcher {
  const every = everyItem(inner);
  return {
    expected: inner.expected,
    match(results) {
      if (!Array.isArray(results)) return miss(inner.expected, undefined, true);
      return results.length === 1 ? inner.match(results[0]) : every.match(results);
    },
  };
}

function pathStep(source: string, compileInner: (isSelection: boolean) => Matcher): Matcher {
  const path = compileJsonPath(source);
  const inner = compileInner(!path.singular);
  return {
    expected: `${source} ${inner.expected}`,
    match(value) {
      const results = value === undefined ? [] : path.select(value);
      if (!results) return miss("JSON that is nested less deeply", value, true);
      return within(source, inner.match(path.singular || results.length === 0 ? results[0] : results));
    },
  };
}
