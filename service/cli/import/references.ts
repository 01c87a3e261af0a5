import { isMapping } from "../../conditions/values.ts";

// Text in a draft is literal. A reference to a variable or a file stands between two private-use characters, and
// becomes `${…}` only when the config is written, so that no importer has to think about escaping.

const REFERENCE = /\ue000([\w:/-]+)\ue001/g;

export function reference(target: string): string {
  return `\ue000${target}\ue001`;
}

export function hasReference(value: unknown): boolean {
  return typeof value === "string" && value.search(REFERENCE) >= 0;
}

export function variablesIn(text: string): string[] {
  return [...text.matchAll(REFERENCE)].map(([, target]) => target!).filter((target) => !target.startsWith("file:"));
}

/** For people to read. */
export function shown(text: string): string {
  return text.replace(REFERENCE, (_, target: string) => `\${${target}}`);
}

/** For the loader to read. A dollar sign right before a reference would escape it, so it comes as a default. */
export function written(text: string): string {
  return shown(text.replaceAll("${", () => "$${").replace(/\$(?=\ue000)/g, () => "${DOLLAR_SIGN:-$}"));
}

/** A copy with every text changed, and without the keys that have no value. */
export function mapTexts<Value>(value: Value, change: (text: string, keys: string[]) => string): Value {
  const visit = (part: unknown, keys: string[]): unknown => {
    if (typeof part === "string") return change(part, keys);
    if (Array.isArray(part)) return part.map((item) => visit(item, keys));
    if (!isMapping(part)) return part;
    const entries = Object.entries(part).filter(([, item]) => item !== undefined);
    return Object.fromEntries(entries.map(([key, item]) => [key, visit(item, [...keys, key])]));
  };
  return visit(value, []) as Value;
}
