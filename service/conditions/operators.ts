import {
  allOf,
  anyOf,
  everyItem,
  type Matcher,
  miss,
  negation,
  PASS,
  predicate,
  show,
  someItem,
  transformed,
  within,
} from "./matcher.ts";
import { pattern } from "./pattern.ts";
import { amongOnScale, amountOf, type Scale } from "./scales.ts";
import { composed, isEqual, lengthOf, parseJson, toNumber, toText } from "./values.ts";

/** What is known, from the config alone, about the value that a condition will be given. */
export interface Subject {
  /** It came from JSON, where a string and a number differ. */
  hasTypes: boolean;
  /** It is the list of results of a JSONPath that can select several. */
  isSelection: boolean;
  /** It is a number, which the config may write in these ways. */
  scale?: Scale | undefined;
}

export interface Context extends Subject {
  /** Compiles the operand, or its item at `index`, as a condition. */
  nested(operand: unknown, subject?: Partial<Subject>, index?: number): Matcher;
}

interface Operator {
  help: string;
  operand: "value" | "list" | "number" | "text" | "flag" | "condition" | "conditions";
  /** Throws an Error that says what is wrong with the operand. */
  compile(operand: unknown, context: Context): Matcher;
}

const ITEM = { isSelection: false };

function listOf(operand: unknown): unknown[] {
  if (Array.isArray(operand) && operand.length > 0) return operand;
  throw new Error("expected a list with at least one item");
}

function textOf(operand: unknown): string {
  if (typeof operand === "object") throw new Error(`expected text, got ${show(operand)}`);
  return composed(String(operand));
}

export function equals(operand: unknown, { hasTypes, scale }: Subject): Matcher {
  if (scale) return amongOnScale(scale.takesLists ? listOf([operand].flat()) : [operand], scale);
  return predicate(show(operand), (seen) => isEqual(operand, seen, hasTypes));
}

function comparison(words: string, holds: (seen: number, limit: number) => boolean): Operator {
  return {
    help: `A number ${words} this.`,
    operand: "number",
    compile(operand, { scale }) {
      const limit = amountOf(operand, scale);
      if (limit === undefined)
        throw new Error(`expected ${scale?.amount ? scale.words : "a number"}, got ${show(operand)}`);
      const test = (seen: unknown) => (typeof seen === "number" ? holds(seen, limit) : undefined);
      return predicate(`${words} ${limit}`, test, `a number ${words} ${limit}`);
    },
  };
}

function textTest(words: string, method: "startsWith" | "endsWith"): Operator {
  return {
    help: `Text ${words} this.`,
    operand: "text",
    compile(operand) {
      const text = textOf(operand);
      const test = (seen: unknown) => (typeof seen === "string" ? composed(seen)[method](text) : undefined);
      return predicate(`${words} ${show(text)}`, test);
    },
  };
}

function contains(operand: unknown, { hasTypes, isSelection }: Context): Matcher {
  const text = typeof operand === "object" ? undefined : textOf(operand);
  const test = (seen: unknown) => {
    if (Array.isArray(seen)) return seen.some((item) => isEqual(operand, item, hasTypes));
    return typeof seen === "string" && text !== undefined ? composed(seen).includes(text) : undefined;
  };
  const inResults = (results: unknown) => test(results) || (results as unknown[]).some(test);
  return predicate(`containing ${show(operand)}`, isSelection ? inResults : test);
}

function matches(operand: unknown): Matcher {
  const source = textOf(operand);
  pattern(source);
  const test = (seen: unknown) => (typeof seen === "string" ? pattern(source).test(composed(seen)) : undefined);
  return predicate(`matching /${source}/`, test);
}

function exists(operand: unknown): Matcher {
  if (operand !== true && operand !== false && operand !== "true" && operand !== "false") {
    throw new Error(`expected true or false, got ${show(operand)}`);
  }
  const wanted = String(operand) === "true";
  const expected = wanted ? "a value" : "nothing";
  return { expected, match: (seen) => ((seen !== undefined) === wanted ? PASS : miss(expected, seen, false)) };
}

function step(help: string, kind: string, transform: (value: unknown) => unknown, subject: Partial<Subject>): Operator {
  return {
    help,
    operand: "condition",
    compile: (operand, { nested }) => transformed(kind, transform, nested(operand, { ...ITEM, ...subject })),
  };
}

function length(operand: unknown, { nested, isSelection }: Context): Matcher {
  const inner = nested(operand, ITEM);
  const expected = `length ${inner.expected}`;
  return {
    expected,
    match(value) {
      const size = lengthOf(value) ?? (isSelection ? 0 : undefined);
      if (size === undefined) return miss(`text or a list with ${expected}`, value, true);
      return within("length", inner.match(size));
    },
  };
}

const trim = (value: unknown) => (typeof value === "string" ? value.trim() : undefined);
const conditions = (operand: unknown, { nested }: Context) => listOf(operand).map((item, at) => nested(item, {}, at));

export const OPERATORS: Record<string, Operator> = {
  equals: {
    help: "Exactly this value.",
    operand: "value",
    compile: equals,
  },
  oneOf: {
    help: "One of these values.",
    operand: "list",
    compile(operand, { hasTypes, scale }) {
      const options = listOf(operand);
      if (scale) return amongOnScale(options, scale);
      return predicate(`one of ${show(options)}`, (seen) => options.some((option) => isEqual(option, seen, hasTypes)));
    },
  },
  lt: comparison("less than", (seen, limit) => seen < limit),
  lte: comparison("at most", (seen, limit) => seen <= limit),
  gt: comparison("greater than", (seen, limit) => seen > limit),
  gte: comparison("at least", (seen, limit) => seen >= limit),
  contains: { help: "Text with this in it, or a list with this item.", operand: "value", compile: contains },
  startsWith: textTest("starting with", "startsWith"),
  endsWith: textTest("ending with", "endsWith"),
  matches: { help: "Text in which this RE2 pattern is found.", operand: "text", compile: matches },
  exists: { help: "Whether there is a value at all.", operand: "flag", compile: exists },
  not: {
    help: "A condition that must not hold. A missing value or a wrong type still fails.",
    operand: "condition",
    compile: (operand, { nested }) => negation(nested(operand)),
  },
  all: {
    help: "Conditions that must all hold.",
    operand: "conditions",
    compile: (operand, context) => allOf(conditions(operand, context)),
  },
  any: {
    help: "Conditions of which one must hold.",
    operand: "conditions",
    compile: (operand, context) => anyOf(conditions(operand, context)),
  },
  every: {
    help: "A condition for every item of a list.",
    operand: "condition",
    compile: (operand, { nested }) => everyItem(nested(operand, ITEM)),
  },
  some: {
    help: "A condition for at least one item of a list.",
    operand: "condition",
    compile: (operand, { nested }) => someItem(nested(operand, ITEM)),
  },
  json: step("A condition on the text read as JSON.", "JSON", parseJson, { hasTypes: true }),
  number: step("A condition on the text read as a number.", "a number", toNumber, {}),
  text: step("A condition on any value but null as text: a list or an object as JSON.", "a value", toText, {
    hasTypes: false,
  }),
  trim: step("A condition on the text without white space at its ends.", "text", trim, {}),
  length: { help: "A condition on the number of characters, items or keys.", operand: "condition", compile: length },
};
