import { DEFAULT_CONFIG } from "../config-flag.ts";
import type { Draft, Item } from "./draft.ts";
import { mapTexts, variablesIn } from "./references.ts";
import { wrap } from "./render.ts";

const NOUNS = { tests: "test", actions: "action", maintenance: "maintenance window" } as const;
/** The notes by which an outage could go unnoticed. */
const GRAVE = /^(Weaker|Sends no alerts|Alerts fewer people|Left out)|will send none here/;
const SECTIONS = ["tests", "actions", "maintenance"] as const;

/** What was written, all that differs from the source, and what to do next. */
export function summarize(draft: Draft, dir: string, file: string): string {
  const kept = (items: Item[]) => items.filter((item) => !item.leftOut);
  const counts = SECTIONS.map((section) => count(kept(draft[section]).length, NOUNS[section]));
  if (draft.secrets.size > 0) counts.push(count(draft.secrets.size, "secret file"));

  const variables = new Set<string>();
  const live = [SECTIONS.map((section) => kept(draft[section]).map(({ value }) => value)), draft.canaries];
  mapTexts([live, draft.statusPage], (text) => (variablesIn(text).forEach((name) => variables.add(name)), text));

  const isGrave = (note: string) => GRAVE.test(note);
  const notesOf = (item: Item, grave: boolean) =>
    item.leftOut ? [] : item.notes.filter((note) => isGrave(note) === grave);
  const general = (grave: boolean) =>
    draft.notes
      .filter((note) => isGrave(note) === grave)
      .map((note) => wrap(note, "  - ", "    "))
      .join("");
  const flag = dir === DEFAULT_CONFIG ? "" : ` --config ${dir}`;
  return [
    `Wrote ${file}: ${counts.join(", ")}.\n`,
    headed(
      "Left out",
      list(draft, (item) => (item.leftOut ? [`${item.leftOut}.`] : [])),
    ),
    headed("Could let an outage go unnoticed", list(draft, (item) => notesOf(item, true)) + general(true)),
    headed(
      "Not carried over exactly",
      list(draft, (item) => notesOf(item, false)),
    ),
    headed("In general", general(false)),
    variables.size > 0 ? wrap(`Set these variables: ${[...variables].sort().join(", ")}`, "") : "",
    "Look over the file before you commit it: a secret of an unusual form may still be in it.",
    `Each point is also a comment in the file. To run every test once: watchpost check${flag}`,
  ]
    .filter(Boolean)
    .join("\n");
}

function headed(heading: string, lines: string): string {
  return lines && `${heading}:\n${lines}`;
}

/** Each remark once, under all that it applies to. */
function list(draft: Draft, remarksOn: (item: Item) => string[]): string {
  const subjects = new Map<string, string[]>();
  for (const section of SECTIONS) {
    for (const item of draft[section]) {
      for (const remark of new Set(remarksOn(item))) {
        if (!subjects.has(remark)) subjects.set(remark, []);
        subjects.get(remark)!.push(`${NOUNS[section]} "${item.value.name}"`);
      }
    }
  }
  const blocks = new Map<string, string>();
  for (const [remark, names] of subjects) {
    const title = wrap(`${names.join(", ")}:`, "  - ", "    ");
    blocks.set(title, (blocks.get(title) ?? title) + wrap(remark, "      "));
  }
  return [...blocks.values()].join("");
}

function count(number: number, noun: string): string {
  return `${number} ${noun}${number === 1 ? "" : "s"}`;
}
