import { isMapping } from "../../conditions/values.ts";

export const VALUE_NAME = /^[a-z_][\w-]*$/i;
const PLACEHOLDER = /\{\{\s*([a-z_][\w-]*)\s*\}\}/gi;

/** The saved values that are used anywhere in a piece of config. */
export function namesIn(part: unknown): string[] {
  return [...new Set(Array.from((JSON.stringify(part) ?? "").matchAll(PLACEHOLDER), ([, name = ""]) => name))];
}

/** Whether the host, too, comes from an answer. */
export const isSavedAddress = (url: string) => url.search(PLACEHOLDER) === 0;

/** The name, if the text is one placeholder and no more. */
export function soleNameIn(text: string): string | undefined {
  const [first] = text.matchAll(PLACEHOLDER);
  return first?.[0] === text ? first[1] : undefined;
}

export function fillText(text: string, valueOf: (name: string, at: number) => string): string {
  return text.replace(PLACEHOLDER, (_, name: string, at: number) => valueOf(name, at));
}

/** Replaces every text in a value. `change` also gets the key that the text stands under. */
export function mapTexts(value: unknown, change: (text: string, key: string) => unknown, key = ""): unknown {
  if (typeof value === "string") return change(value, key);
  if (Array.isArray(value)) return value.map((item) => mapTexts(item, change, key));
  if (!isMapping(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, mapTexts(item, change, name)]));
}
