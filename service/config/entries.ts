import { isMapping } from "../conditions/values.ts";
import { expandEach } from "./each.ts";
import { kindOf, unknownKey } from "./explain.ts";
import { sizeOf } from "./parse.ts";
import { within, type Place, type Problem } from "./problem.ts";

const SECTIONS = ["tests", "actions", "maintenance", "canaries", "defaults", "statusPage"] as const;
/** The sections that are one mapping, which a directory has once. The others are lists. */
export const SINGLE_SECTIONS: readonly Section[] = ["defaults", "statusPage"];
const MOST_VALUES_IN_ENTRY = 50_000;

export type Section = (typeof SECTIONS)[number];

/** One item of one of the lists of a file, or a section that is no list, not yet validated. */
export interface Entry {
  section: Section;
  place: Place;
  value: unknown;
  /** For a test that `each` made: where its item is, and the test as it was written. */
  item?: { place: Place; template: unknown };
}

/** Stands for `tests: []`, which says on purpose that there are none. */
export const NO_TESTS = Symbol("no tests");

/** The entries of one file, and what is wrong with its outline. */
export function* entriesIn(file: string, documents: unknown[]): Generator<Entry | Problem | typeof NO_TESTS> {
  for (const [index, document] of documents.entries()) {
    const place = { file, path: [index] };
    if (isMapping(document)) {
      for (const [key, value] of Object.entries(document)) yield* entriesUnder(place, key, value);
    } else if (document !== null && document !== undefined) {
      yield { at: place, message: `expected the keys tests, actions or maintenance, got ${kindOf(document)}` };
    }
  }
}

export function defaultsIn(file: string, documents: unknown[]): Entry | undefined {
  for (const [index, document] of documents.entries()) {
    if (!isMapping(document) || !isMapping(document.defaults)) continue;
    const [found] = entriesOf("defaults", { file, path: [index, "defaults"] }, document.defaults);
    if (found && "section" in found) return found;
  }
  return undefined;
}

function* entriesUnder(document: Place, key: string, list: unknown): Generator<Entry | Problem | typeof NO_TESTS> {
  if (key === "$schema" || key.startsWith("x-")) return;
  const section = SECTIONS.find((name) => name === key);
  const place = within(document, key);
  if (!section) {
    const { message, meant } = unknownKey([], key, list, [...SECTIONS]);
    yield { at: { ...place, atKey: true }, message: meant ? message : `${message}, or x-… to hold anchors` };
  } else if (SINGLE_SECTIONS.includes(section)) {
    if (isMapping(list)) yield* entriesOf(section, place, list);
    else if (list !== null) yield { at: place, message: `${key}: expected a mapping, got ${kindOf(list)}` };
  } else if (Array.isArray(list)) {
    if (section === "tests" && list.length === 0) yield NO_TESTS;
    for (const [index, value] of list.entries()) yield* entriesOf(section, within(place, index), value);
  } else if (list !== null) {
    yield {
      at: place,
      message: `${key}: expected a list, got ${kindOf(list)}; start each item with "- ${key === "canaries" ? "type" : "name"}:"`,
    };
  }
}

function* entriesOf(section: Section, place: Place, value: unknown): Generator<Entry | Problem> {
  if (sizeOf(value) > MOST_VALUES_IN_ENTRY) {
    const most = MOST_VALUES_IN_ENTRY.toLocaleString("en");
    yield { at: place, message: `with its aliases expanded this has more than ${most} values` };
  } else if (section === "tests" && isMapping(value) && "each" in value) yield* expandEach(place, value);
  else yield { section, place, value };
}
