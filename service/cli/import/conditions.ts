import { compileCondition } from "../../conditions/compile.ts";
import { STATUS } from "../../conditions/scales.ts";
import { isMapping } from "../../conditions/values.ts";
import { REDIRECTS } from "../../net/http/redirect.ts";
import type { Mapping } from "./draft.ts";
import { hasReference } from "./references.ts";

// Pieces of Watchpost's conditions that both importers build.

export const ORDERS: Record<string, string | undefined> = { "<": "lt", "<=": "lte", ">": "gt", ">=": "gte" };

/** Under these, two conditions on the same value can be written as one. */
const STEP = /^(\$|(trim|text|json|number|length)$)/;

/** A condition that holds when both do. */
export function both(first: unknown, second: unknown): unknown {
  if (first === undefined) return second;
  const [a, b] = [asOperators(first), asOperators(second)];
  const shared = Object.keys(b).filter((key) => key in a);
  if (shared.every((key) => STEP.test(key))) {
    return { ...a, ...b, ...Object.fromEntries(shared.map((key) => [key, both(a[key], b[key])])) };
  }
  return { ...a, all: [...((a.all as unknown[] | undefined) ?? []), b] };
}

function asOperators(condition: unknown): Mapping {
  return isMapping(condition) ? condition : Array.isArray(condition) ? { oneOf: condition } : { equals: condition };
}

/** One step of a JSONPath. */
export function member(key: string): string {
  return /^[a-z_]\w*$/i.test(key) ? `.${key}` : `['${key.replace(/['\\]/g, "\\$&")}']`;
}

/** A pattern for exactly this text, whatever the variables in it hold. */
export function quoted(text: string): string {
  return hasReference(text) ? `\\Q${text}\\E` : text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
}

/** The value of `followRedirects`, unless the check would come to the same by its condition on the status. */
export function redirectSetting(follow: boolean, status: unknown): boolean | undefined {
  if (!follow) return false;
  if (status === undefined) return undefined;
  const { matcher, mistakes } = compileCondition(status, STATUS);
  const passes = (code: number) => matcher.match(code).length === 0;
  return mistakes.length > 0 || (REDIRECTS.some(passes) && !passes(200)) ? true : undefined;
}
