import { isMapping } from "../conditions/values.ts";
import type { Entry } from "./entries.ts";
import { kindOf } from "./explain.ts";
import { MOST_VALUES_IN_FILE, sizeOf } from "./parse.ts";
import { type Flaw, type Path, type Place, type Problem, within } from "./problem.ts";
import { didYouMean } from "./suggest.ts";

// Items are put in before variables are, so the result is what someone would have written out by hand.

const PLACEHOLDER = /\$\$\{|\$\{each(?:\.([^}]*?)(?::-((?:\$\{[^}]*\}|[^}])*))?)?\}/g;

/** A test for each item of an entry's `each`. */
export function* expandEach(place: Place, entry: Record<string, unknown>): Generator<Entry | Problem> {
  const { each: items, ...template } = entry;
  const at = within(place, "each");
  const hidesNames = "tests";
  if (!Array.isArray(items) || items.length === 0) {
    const got = Array.isArray(items) ? "an empty one" : kindOf(items);
    return yield { at, message: `each: expected a list, such as [eu, us], got ${got}`, hidesNames };
  }
  if (typeof template.name === "string" && !usesItem(template.name)) {
    const message = 'name: must differ for each item; put ${each} in it, or a key of the items as in "${each.host}"';
    return yield { at: within(place, "name"), message, hidesNames };
  }
  if (items.length * sizeOf(template) > MOST_VALUES_IN_FILE) {
    const most = MOST_VALUES_IN_FILE.toLocaleString("en");
    return yield { at, message: `each: written out, these tests have more than ${most} values`, hidesNames };
  }
  for (const [index, item] of items.entries()) {
    const { value, flaws } = fill(template, item);
    const source = { place: within(at, index), template };
    for (const { path, message } of flaws)
      yield { at: within(place, ...path), message, see: [source.place], hidesNames };
    if (flaws.length === 0) yield { section: "tests", place, value, item: source };
  }
}

/** Whether what is written at a path of a test differs from item to item. */
export function variesAt(template: unknown, path: Path): boolean {
  let value = template;
  for (const step of path) {
    if (typeof value === "object" && value !== null) value = (value as Record<string, unknown>)[step];
  }
  return typeof value === "string" && usesItem(value);
}

function usesItem(text: string): boolean {
  return [...text.matchAll(PLACEHOLDER)].some(([found]) => found !== "$${");
}

function fill(template: unknown, item: unknown): { value: unknown; flaws: Flaw[] } {
  const flaws: Flaw[] = [];
  const inText = (text: string, path: Path): unknown => {
    let whole: unknown;
    const filled = text.replace(PLACEHOLDER, (found, key: string | undefined, fallback: string | undefined) => {
      if (found === "$${") return found;
      const own = key === undefined ? item : isMapping(item) && Object.hasOwn(item, key) ? item[key] : undefined;
      const value = fallback !== undefined && (own ?? "") === "" ? inText(fallback, path) : own;
      if (value !== undefined && typeof value !== "object") return String(value);
      if (value && found === text && (key !== undefined || !isMapping(item))) whole = value;
      else flaws.push({ path, message: `${found} ${faultOf(item, key, value)}; see the item at` });
      return "";
    });
    return whole ?? filled;
  };
  const visit = (value: unknown, path: Path): unknown => {
    if (typeof value === "string") return value.includes("${each") ? inText(value, path) : value;
    if (Array.isArray(value)) return value.map((child, index) => visit(child, [...path, index]));
    if (!isMapping(value)) return value;
    return Object.fromEntries(Object.entries(value).map(([key, child]) => [key, visit(child, [...path, key])]));
  };
  return { value: visit(template, []), flaws };
}

function faultOf(item: unknown, key: string | undefined, value: unknown): string {
  if (value === null) return "has no value";
  if (!isMapping(item) && key !== undefined) return "needs a mapping, so write ${each}";
  const keys = isMapping(item) ? Object.keys(item) : [];
  if (key === undefined && isMapping(item)) return `is a mapping, so name a key, as in \${each.${keys[0] ?? "host"}}`;
  if (value !== undefined) return `is ${kindOf(value)}, which cannot be part of a text`;
  return `is missing (${didYouMean(key ?? "", keys) ?? `add it, or give a default as in \${each.${key}:-value}`})`;
}
