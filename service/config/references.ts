import { isDeepStrictEqual } from "node:util";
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
  /** Those to its own section, which could form a cycle. */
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
  readonly #formerNames = new Map<string, Place>();
  #defaultParents: Reference[] = [];

  add({ section, place, value, item }: Entry): void {
    if (!isMapping(value) || section === "canaries") return;
    const references = referencesOf(section, value, place);
    this.#references.push(...references);
    if (section === "defaults") this.#defaultParents = references.filter(({ key }) => key === "dependsOn");
    if (section === "defaults" || section === "statusPage") return;
    if (Array.isArray(value.checks)) this.#addTokens(value.checks, place);
    if (typeof value.name !== "string") return;
    const name = value.name.trim();
    const at = item?.place ?? within(place, "name");
    if (typeof value.renamedFrom === "string") this.#addFormerName(value.renamedFrom.trim(), name, place);
    const links =
      section === "tests" && !("dependsOn" in value)
        ? this.#defaultParents.filter((parent) => parent.name !== name)
        : references.filter((reference) => reference.section === section);
    const first = this.#sections[section].get(name);
    if (!first) return void this.#sections[section].set(name, { name, place: at, references: links });
    const message = `duplicate ${NOUNS[section]} name "${name}"; rename this one or the one at`;
    this.#duplicates.push({ at, message, see: [first.place] });
  }

  conflicts(): Problem[] {
    return [...this.#duplicates, ...this.#cycles("tests"), ...this.#cycles("actions")];
  }

  unknown(isComplete: (section: Section) => boolean): Problem[] {
    const missing = this.#references.filter(
      ({ section, name }) => isComplete(section) && !this.#sections[section].has(name),
    );
    const hints = new Map<string, string | undefined>();
    return missing.map(({ key, section, name, place }) => {
      const id = `${section} ${name}`;
      const renamed = section === "tests" && this.#formerNames.get(name);
      if (renamed)
        return { at: place, message: `${key}: "${name}" has a new name; use that of the test at`, see: [renamed] };
      if (hints.size < MOST_SUGGESTIONS && !hints.has(id))
        hints.set(id, didYouMean(name, this.#sections[section].keys()));
      const hint = hints.get(id);
      const message = `${key}: unknown ${NOUNS[section]} "${name}"; ${hint ?? `define it under "${section}", or remove it here`}`;
      return { at: place, message };
    });
  }

  #addFormerName(former: string, name: string, place: Place): void {
    const at = within(place, "renamedFrom");
    const first = this.#formerNames.get(former);
    const message = `renamedFrom: only one test can take over from "${former}"; remove this or the one at`;
    if (former === name)
      this.#duplicates.push({ at, message: "renamedFrom: is the test's own name; give the former one" });
    else if (first) this.#addDuplicate("renamedFrom", at, first, message);
    else this.#formerNames.set(former, at);
  }

  /** The tests of one `each` are all written at the same place. */
  #addDuplicate(key: string, at: Place, first: Place, message: string): void {
    const shared = `${key}: must differ for each item; put \${each} in it, or a key of the items as in "\${each.${key}}"`;
    this.#duplicates.push(isDeepStrictEqual(at, first) ? { at, message: shared } : { at, message, see: [first] });
  }

  /** With a shared token, one job's pings would hide another's silence. */
  #addTokens(checks: unknown[], place: Place): void {
    for (const [index, check] of checks.entries()) {
      if (!isMapping(check) || check.type !== "heartbeat" || typeof check.token !== "string") continue;
      const at = within(place, "checks", index, "token");
      const first = this.#tokens.get(check.token.trim());
      const message = "duplicate heartbeat token; change this one or the one at";
      if (first) this.#addDuplicate("token", at, first, message);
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
        trail.push({ from, rest: from.references.values() });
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

function referencesOf(section: Entry["section"], entry: Record<string, unknown>, place: Place): Reference[] {
  const under = (key: string, target: Section) =>
    [entry[key]].flat().flatMap((item, index) => {
      const [name, ...path] = isMapping(item) ? ([item.action, "action"] as const) : [item];
      if (typeof name !== "string" || name.includes("${")) return [];
      return { key, section: target, name: name.trim(), place: within(place, key, index, ...path) };
    });
  if (section === "statusPage") {
    return [entry.groups]
      .flat()
      .flatMap((group, index) =>
        isMapping(group) ? referencesOf("maintenance", group, within(place, "groups", index)) : [],
      );
  }
  if (section === "tests" || section === "defaults")
    return [...under("dependsOn", "tests"), ...under("actions", "actions"), ...under("warnActions", "actions")];
  if (section === "actions") return under("fallback", "actions");
  return under("tests", "tests").filter(({ name }) => !name.includes("*") && !name.startsWith("watchpost:"));
}
