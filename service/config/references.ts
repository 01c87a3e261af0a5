import { isMapping } from "../conditions/values.ts";
import type { Entry } from "./entries.ts";
import { within, type Place, type Problem } from "./problem.ts";
import { didYouMean } from "./suggest.ts";

const NOUNS = { tests: "test", actions: "action", maintenance: "maintenance window" };
/** A suggestion compares a name with every other, which is too slow to do for thousands of them. */
const MOST_SUGGESTIONS = 20;
const MOST_LINKS_SHOWN = 10;

/** Those whose entries have names. */
type Section = keyof typeof NOUNS;

interface Reference {
  key: string;
  section: Section;
  name: string;
  place: Place;
}

interface Named {
  name: string;
  place: Place;
  references: Reference[];
}

/** The names that entries have and use. It reads them unvalidated, so that one error hides no other. */
export class Names {
  readonly #sections = {
    tests: new Map<string, Named>(),
    actions: new Map<string, Named>(),
    maintenance: new Map<string, Named>(),
  };
  readonly #references: Reference[] = [];
  readonly #duplicates: Problem[] = [];
  readonly #tokens = new Map<string, Place>();

  add({ section, place, value }: Entry): void {
    if (!isMapping(value) || section === "canaries") return;
    const references = referencesOf(section, value, place);
    this.#references.push(...references);
    if (Array.isArray(value.checks)) this.#addTokens(value.checks, place);
    if (typeof value.name !== "string") return;
    const name = value.name.trim();
    const at = within(place, "name");
    const first = this.#sections[section].get(name);
    if (!first) return void this.#sections[section].set(name, { name, place: at, references });
    const message = `duplicate ${NOUNS[section]} name "${name}"; rename this one or the one at`;
    this.#duplicates.push({ at, message, see: [first.place] });
  }

  conflicts(): Problem[] {
    return [...this.#duplicates, ...this.#cycles("tests"), ...this.#cycles("actions")];
  }

  unknown(): Problem[] {
    const missing = this.#references.filter(({ section, name }) => !this.#sections[section].has(name));
    return missing.map(({ key, section, name, place }, index) => {
      const known = this.#sections[section];
      const hint = index < MOST_SUGGESTIONS ? didYouMean(name, known.keys()) : undefined;
      const message = `${key}: unknown ${NOUNS[section]} "${name}"; ${hint ?? `define it under "${section}", or remove it here`}`;
      return { at: place, message };
    });
  }

  /** With a shared token, one job's pings would hide another's silence. */
  #addTokens(checks: unknown[], place: Place): void {
    for (const [index, check] of checks.entries()) {
      if (!isMapping(check) || check.type !== "heartbeat" || typeof check.token !== "string") continue;
      const at = within(place, "checks", index, "token");
      const first = this.#tokens.get(check.token.trim());
      const message = "duplicate heartbeat token; change this one or the one at";
      if (first) this.#duplicates.push({ at, message, see: [first] });
      else this.#tokens.set(check.token.trim(), at);
    }
  }

  /** A depth-first search with its own stack, as a chain may be thousands long. */
  *#cycles(section: Section): Generator<Problem> {
    const all = this.#sections[section];
    const states = new Map<Named, "open" | "done">();
    for (const root of all.values()) {
      const trail: { from: Named; rest: Iterator<Reference, undefined>; via?: Reference }[] = [];
      const enter = (from: Named) => {
        states.set(from, "open");
        trail.push({ from, rest: from.references.filter((reference) => reference.section === section).values() });
      };
      if (!states.has(root)) enter(root);
      for (let step = trail.at(-1); step; step = trail.at(-1)) {
        step.via = step.rest.next().value;
        const target = step.via && all.get(step.via.name);
        if (!step.via) {
          states.set(step.from, "done");
          trail.pop();
        } else if (target && !states.has(target)) {
          enter(target);
        } else if (target && states.get(target) === "open") {
          const loop = trail.slice(
            trail.findIndex(({ from }) => from === target),
            -1,
          );
          yield cycleProblem(
            step.from,
            step.via,
            loop.flatMap(({ via }) => via ?? []),
          );
        }
      }
    }
  }
}

function cycleProblem(start: Named, first: Reference, rest: Reference[]): Problem {
  const chain = [start, first, ...rest].map(({ name }) => name).join(" -> ");
  const message = `${first.key}: cycle ${chain}; remove this link${rest.length > 0 ? " or the one at" : ""}`;
  return { at: first.place, message, see: rest.slice(0, MOST_LINKS_SHOWN).map(({ place }) => place) };
}

function referencesOf(section: Section, entry: Record<string, unknown>, place: Place): Reference[] {
  const under = (key: string, target: Section) =>
    [entry[key]].flat().flatMap((item, index) => {
      const [name, ...path] = isMapping(item) ? ([item.action, "action"] as const) : [item];
      if (typeof name !== "string" || name.includes("${")) return [];
      return { key, section: target, name: name.trim(), place: within(place, key, index, ...path) };
    });
  if (section === "tests")
    return [...under("dependsOn", "tests"), ...under("actions", "actions"), ...under("warnActions", "actions")];
  if (section === "actions") return under("fallback", "actions");
  return under("tests", "tests").filter(({ name }) => !name.includes("*") && !name.startsWith("watchpost:"));
}
