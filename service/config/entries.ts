import { isMapping } from "../conditions/values.ts";
import { kindOf, unknownKey } from "./explain.ts";
import { parseDocuments, sizeOf } from "./parse.ts";
import { within, type Place, type Problem } from "./problem.ts";

const SECTIONS = ["tests", "actions", "maintenance", "canaries"] as const;
const MOST_VALUES_IN_ENTRY = 50_000;

export type Section = (typeof SECTIONS)[number];

/** One item of one of the lists of a file, not yet validated. */
export interface Entry {
  section: Section;
  place: Place;
  value: unknown;
}

/** Stands for `tests: []`, which says on purpose that there are none. */
export const NO_TESTS = Symbol("no tests");

/** The entries of one file, and what is wrong with its outline. Throws a FileError. */
export function* entriesIn(file: string, text: string): Generator<Entry | Problem | typeof NO_TESTS> {
  for (const [index, document] of parseDocuments(text).entries()) {
    const place = { file, path: [index] };
    if (isMapping(document)) {
      for (const [key, value] of Object.entries(document)) yield* entriesUnder(place, key, value);
    } else if (document !== null && document !== undefined) {
      yield { at: place, message: `expected the keys tests, actions or maintenance, got ${kindOf(document)}` };
    }
  }
}

function* entriesUnder(document: Place, key: string, list: unknown): Generator<Entry | Problem | typeof NO_TESTS> {
  if (key === "$schema" || key.startsWith("x-")) return;
  const section = SECTIONS.find((name) => name === key);
  const place = within(document, key);
  if (!section) {
    const { message, meant } = unknownKey([], key, list, [...SECTIONS]);
    yield { at: { ...place, atKey: true }, message: meant ? message : `${message}, or x-… to hold anchors` };
  } else if (Array.isArray(list)) {
    if (section === "tests" && list.length === 0) yield NO_TESTS;
    for (const [index, value] of list.entries()) {
      const at = within(place, index);
      if (sizeOf(value) <= MOST_VALUES_IN_ENTRY) yield { section, place: at, value };
      else
        yield {
          at,
          message: `with its aliases expanded this has more than ${MOST_VALUES_IN_ENTRY.toLocaleString("en")} values`,
        };
    }
  } else if (list !== null) {
    yield {
      at: place,
      message: `${key}: expected a list, got ${kindOf(list)}; start each item with "- ${key === "canaries" ? "type" : "name"}:"`,
    };
  }
}
