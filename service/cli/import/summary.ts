import { DEFAULT_CONFIG } from "../config-flag.ts";
import type { Draft, Item } from "./draft.ts";
import { mapTexts, variablesIn } from "./references.ts";
import { wrap } from "./render.ts";

const NOUNS = { tests: "test", actions: "action", maintenance: "maintenance window" } as const;
const SECTIONS = ["tests", "actions", "maintenance"] as const;

/** What was written, all that differs from the source, and what to do next. */
export function summarize(draft: Draft, dir: string, file: string): string {
  const kept = (items: Item[]) => items.filter((item) => !item.leftOut);
  const counts = SECTIONS.map((section) => count(kept(draft[section]).length, NOUNS[section]));
  if (draft.secrets.size > 0) counts.push(count(draft.secrets.size, "secret file"));

  const variables = new Set<string>();
  const live = [SECTIONS.map((section) => kept(draft[section]).map(({ value }) => value)), draft.canaries];
  mapTexts([live, draft.statusPage], (text) => (variablesIn(text).forEach((name) => variables.add(name)), text));

  const flag = dir === DEFAULT_CONFIG ? "" : ` --config ${dir}`;
  return [
    `Wrote ${file}: ${counts.join(", ")}.\n`,
    list(draft, "Left out", (item) => (item.leftOut ? [`${item.leftOut}.`] : [])),
    list(draft, "Not carried over exactly", (item) => (item.leftOut ? [] : item.notes)),
    `In general:\n${draft.notes.map((note) => wrap(note, "  - ", "    ")).join("")}`,
    variables.size > 0 ? wrap(`Set these variables: ${[...variables].sort().join(", ")}`, "") : "",
    `Each point is also a comment in the file. To run every test once: watchpost check${flag}`,
  ]
    .filter(Boolean)
    .join("\n");
}

/** Each remark once, under all that it applies to. */
function list(draft: Draft, heading: string, remarksOn: (item: Item) => string[]): string {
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
  return blocks.size > 0 ? `${heading}:\n${[...blocks.values()].join("")}` : "";
}

function count(number: number, noun: string): string {
  return `${number} ${noun}${number === 1 ? "" : "s"}`;
}
