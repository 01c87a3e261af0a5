import { createRequire } from "node:module";
import type { Liquid } from "liquidjs";
import { z } from "zod";
import type { AlertKind, Incident } from "../../alerting/incident.ts";
import { SECOND } from "../../base/duration.ts";
import { messageOf } from "../../base/errors.ts";
import type { Logger } from "../../base/log.ts";
import { briefText } from "./brief.ts";
import { summarize, type Summary } from "./summary.ts";

/** What becomes of every `{{ value }}`: it is escaped for HTML, or kept apart for the caller to escape. */
type Mode = "escape" | "apart";

/** What one `{{ value }}` gave. */
class Placeholder {
  readonly value: unknown;
  /** Whether it went through the `json` filter last. */
  readonly isJson: boolean;

  constructor(value: unknown, isJson = false) {
    this.value = value;
    this.isJson = isJson;
  }

  get text(): string {
    const text = this.isJson ? JSON.stringify(this.value ?? null) : [this.value].flat().join("");
    // Half of a character, which a filter may leave, cannot be encoded.
    return text.replace(/\p{Surrogate}/gu, "");
  }

  /** For `capture` and later filters, whose result is a placeholder in its turn. */
  toString(): string {
    return this.text;
  }
}

/** A string is the template's own text. */
export type Piece = string | Placeholder;

const LIMITS = { parseLimit: 100_000, renderLimit: SECOND, memoryLimit: 5_000_000 };
const LONGEST_OUTPUT = 1_000_000;
/** The first three read files; the others write output that is not escaped. */
const REMOVED_TAGS = ["include", "render", "layout", "echo", "cycle"];
/** Of lists and strings, and of what `group_by` makes. */
const LIQUID_MEMBERS = ["size", "first", "last", "items"];

const engines = new Map<Mode | undefined, Liquid>();

/** A Liquid template over a `Summary`. Mistakes show when the configuration is read, not when an alert is due. */
export const template = z.string().superRefine((source, context) => {
  const mistake = findMistake(source);
  if (mistake) context.addIssue(mistake);
});

/** Undefined without a template or when it fails: the caller then uses its default, and the alert still goes out. */
export function renderTemplate(
  source: string | undefined,
  summary: Summary,
  log: Logger,
  escape?: "escape",
): string | undefined {
  if (source === undefined) return undefined;
  try {
    const output: string = engine(escape).parseAndRenderSync(source, variablesOf(summary));
    if (output.length > LONGEST_OUTPUT) throw new Error(`its output is over ${LONGEST_OUTPUT} characters`);
    if (!output.trim()) throw new Error("its output is empty");
    return output;
  } catch (error) {
    log.warn({ test: summary.test.name }, `a template failed, so the default is used: ${messageOf(error)}`);
    return undefined;
  }
}

/** A template whose output `assemble` must accept. */
export function templateFor(assemble: (pieces: Piece[]) => unknown) {
  return z.string().superRefine((source, context) => {
    const mistake = findMistake(source) ?? trialsOf((summary) => assemble(renderPieces(source, summary)));
    if (mistake) context.addIssue(mistake);
  });
}

/** Tries `render` on a failure, a recovery and a group, and gives the first error's message. */
export function trialsOf(render: (summary: Summary) => unknown): string | undefined {
  try {
    for (const kinds of [["failure"], ["recovery"], ["reminder", "failure"]] as const) render(sample(kinds));
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}

export function isTemplate(source: string): boolean {
  return /\{[{%]/.test(source);
}

/** For output in which the right escape depends on the place, as in JSON or a shell command. Throws if it fails. */
export function renderPieces(source: string, summary: Summary): Piece[] {
  if (!isTemplate(source)) return [source];
  const liquid = engine("apart");
  const pieces: Piece[] = [];
  let length = 0;
  const write = (output: unknown) => {
    const piece = output instanceof Placeholder ? output : String(output);
    length += String(piece).length;
    if (length > LONGEST_OUTPUT) throw new Error(`its output is over ${LONGEST_OUTPUT} characters`);
    pieces.push(piece);
  };
  const context = new (library().Context)(variablesOf(summary), liquid.options, { sync: true }, { liquid });
  library().toValueSync(liquid.renderer.renderTemplates(liquid.parse(source), context, { write, buffer: "" }));
  return pieces;
}

export function join(pieces: Piece[], escape: (text: string) => string): string {
  return pieces.map((piece) => (typeof piece === "string" ? piece : escape(piece.text))).join("");
}

/** `text` is worded only for a template that asks for it. */
function variablesOf(summary: Summary): Summary & { text: string } {
  return {
    ...summary,
    get text() {
      return briefText(summary);
    },
  };
}

/** Loaded only when a configuration has a template, and synchronously because validation is. */
function library(): typeof import("liquidjs") {
  return createRequire(import.meta.url)("liquidjs");
}

function engine(mode?: Mode): Liquid {
  let liquid = engines.get(mode);
  if (liquid) return liquid;
  liquid = new (library().Liquid)({
    ...LIMITS,
    strictFilters: true,
    templates: {},
    timezoneOffset: 0,
    // The typings want a string, but whatever this gives reaches the emitter.
    outputEscape: mode === "apart" ? (setApart as (value: unknown) => never) : mode,
  });
  for (const tag of REMOVED_TAGS) delete liquid.tags[tag];
  // An explicit `| escape` must not escape a second time.
  const filter = liquid.filters.escape;
  if (mode === "escape" && typeof filter === "function")
    liquid.registerFilter("escape", { handler: filter, raw: true });
  if (mode === "apart") {
    liquid.registerFilter("json", (value: unknown) => new Placeholder(library().toValue(value), true));
    // Liquid's own would pass a value off as the template's text.
    liquid.registerFilter("raw", (value: unknown) => value);
  }
  engines.set(mode, liquid);
  return liquid;
}

function setApart(value: unknown): Placeholder {
  return value instanceof Placeholder ? value : new Placeholder(library().toValue(value));
}

function findMistake(source: string): string | undefined {
  if (!isTemplate(source)) return undefined;
  try {
    const parsed = engine().parse(source);
    const summary = variablesOf(sample());
    for (const path of engine().globalVariableSegmentsSync(parsed, { partials: false })) checkPath(path, summary);
    for (const path of engine().variableSegmentsSync(parsed, { partials: false })) checkMembers(path, summary);
    // A trial run finds what is over the limits whatever the alert.
    engine().renderSync(parsed, summary);
    return undefined;
  } catch (error) {
    return `bad template: ${messageOf(error).replace(/, line:(\d+), col:(\d+)$/, " (its line $1, column $2)")}`;
  }
}

function checkPath(path: unknown[], summary: Summary): void {
  let value: unknown = summary;
  for (const [depth, key] of path.entries()) {
    if (typeof key === "object" || (key === "size" && depth > 0)) return;
    if (Array.isArray(value) && (typeof key === "number" || key === "first" || key === "last")) {
      value = value[0];
      continue;
    }
    const members = new Map(typeof value === "object" && !Array.isArray(value) ? Object.entries(value ?? {}) : []);
    if (!members.has(String(key))) {
      const choices = members.size > 0 ? `; choose from ${[...members.keys()].join(", ")}` : "";
      throw new Error(`unknown variable "${path.slice(0, depth + 1).join(".")}"${choices}`);
    }
    value = members.get(String(key));
  }
}

/** What a loop's or an assigned variable holds is not known, but its members must be those of something. */
function checkMembers([variable, ...members]: unknown[], summary: Summary): void {
  if (variable === "forloop" || variable === "tablerowloop") return;
  const known = Object.keys({ ...summary.test, ...summary.test.failures[0] });
  const allowed = [...known, ...LIQUID_MEMBERS];
  const unknown = members.find((member) => typeof member === "string" && !allowed.includes(member));
  if (unknown) throw new Error(`unknown variable "${unknown}" in "${variable}"; choose from ${known.join(", ")}`);
}

function sample(kinds: readonly AlertKind[] = ["failure"]): Summary {
  const incident: Incident = {
    id: "1",
    test: { name: "shop", tags: ["web"] },
    since: 0,
    openedAt: 0,
    cause: "refused",
    message: "refused",
    failures: [{ check: "GET /", message: "refused" }],
    flapping: false,
    dependants: ["cart"],
  };
  return summarize(kinds.map((kind, index) => ({ kind, incident: { ...incident, id: String(index + 1) } })));
}
