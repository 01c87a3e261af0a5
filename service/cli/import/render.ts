import { Document, isCollection, isMap, visit } from "yaml";
import type { Draft, Item, Mapping, Section } from "./draft.ts";
import { mapTexts, shown, written } from "./references.ts";
import { extractDefaults, withUrl } from "./shorten.ts";

const WIDTH = 120;
/** Of a mapping or list on one line, measured as JSON. */
const LONGEST_INLINE = 90;

/** The config file, with each note as a comment above what it is about. */
export function render(draft: Draft): string {
  const defaults = extractDefaults(draft.tests.filter((test) => !test.leftOut).map((test) => test.value));
  const block = (key: string, value: object = {}) =>
    Object.values(value).some((part) => part !== undefined) ? toYaml({ [key]: value }) : "";
  const parts = [
    [`Imported from ${draft.product}.`, ...draft.notes].map((note) => wrap(note, "# ")).join(""),
    block("defaults", defaults),
    section("tests", draft.tests),
    draft.actions.length > 0 ? section("actions", draft.actions) : "",
    draft.maintenance.length > 0 ? section("maintenance", draft.maintenance) : "",
    block("canaries", draft.canaries),
    block("statusPage", draft.statusPage),
  ];
  return parts.filter(Boolean).join("\n");
}

function section(key: Section, items: Item[]): string {
  const entries = items.map(({ value, notes, leftOut }) => {
    const text = toYaml([withUrl(mapTexts(value, (same) => same))]);
    const comments = [...(leftOut ? [`Left out: ${leftOut}.`] : []), ...new Set(notes)];
    return comments.map((note) => wrap(note, "  # ")).join("") + text.replace(/^(?=.)/gm, leftOut ? "  # " : "  ");
  });
  return `${key}:${items.every((item) => item.leftOut) ? " []" : ""}\n${entries.join("\n")}`;
}

function toYaml(value: Mapping | Mapping[]): string {
  // Text that any YAML reader might take for a number or a boolean is quoted.
  const document = new Document(mapTexts(value, written), { compat: "yaml-1.1" });
  visit(document, (_, node, ancestors) => {
    if (!isCollection(node)) return;
    const json = JSON.stringify(node);
    const isEntry = ancestors.filter(isCollection).length <= (isMap(node) ? 1 : 0);
    node.flow = !isEntry && json.length <= LONGEST_INLINE && !json.includes("\\n");
  });
  return document
    .toString({ lineWidth: 0, flowCollectionPadding: true, doubleQuotedMinMultiLineLength: Infinity })
    .replace(/^( *)"on":/gm, "$1on:");
}

/** Lines that start with `first` and then with `next`, free of what a terminal would obey. */
export function wrap(text: string, first: string, next = `${first}  `): string {
  const lines: string[] = [];
  for (const word of shown(text).split(/[\s\p{Cc}]+/u)) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + word.length < WIDTH) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push((last === undefined ? first : next) + word);
  }
  return `${lines.join("\n")}\n`;
}
