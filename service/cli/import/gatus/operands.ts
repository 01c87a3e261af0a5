import { parseDuration } from "../../../base/duration.ts";
import { compileCondition } from "../../../conditions/compile.ts";
import { STATUS } from "../../../conditions/scales.ts";
import { isMapping, toNumber } from "../../../conditions/values.ts";
import { ORDERS, quoted } from "../conditions.ts";
import { durationText, type Mapping } from "../draft.ts";
import { hasReference } from "../references.ts";
import type { Comparison, Translation } from "./conditions.ts";

// What stands to the right of a placeholder: a value, `any(…)` or `pat(…)`.

const GLOB_PART = /\\(.)|\[(\^?(?:\\.|[^\]\\])+)\]|([*?])|([^\\[*?]+|.)/gs;
const STATUSES = Array.from({ length: 500 }, (_, index) => 100 + index);

export function globIn(operand: string): string | undefined {
  return /^pat\((.*)\)$/s.exec(operand)?.[1];
}

export function choicesIn(operand: string): string[] {
  const list = /^any\((.*)\)$/s.exec(operand)?.[1];
  return list?.split(",").map((choice) => choice.trim()) ?? [operand];
}

/** A pattern for the whole of what the operand accepts. */
export function patternOf(operand: string): string {
  const glob = globIn(operand);
  if (glob === undefined) return `(${choicesIn(operand).map(quoted).join("|")})`;
  return glob.replace(GLOB_PART, (_, escaped?: string, set?: string, wildcard?: string, text = "") => {
    if (set) return `[${set.replace(/\\(\w)/g, "$1")}]`;
    return wildcard ? (wildcard === "*" ? ".*" : ".") : quoted(escaped ?? text);
  });
}

/** Holds for the text that the operand accepts. Values stay text, which equals a number or a boolean too. */
export function accepting(operand: string): string | Mapping {
  const glob = globIn(operand);
  if (glob === undefined) {
    const choices = choicesIn(operand);
    return choices.length > 1 ? { oneOf: choices } : choices[0]!;
  }
  if (glob === "*") return { exists: true };
  const [, before, text, after] = /^(\*?)([^\\[*?]+)(\*?)$/.exec(glob) ?? [];
  if (text === undefined) return { matches: `(?s)^${patternOf(operand)}$` };
  return before ? { [after ? "contains" : "endsWith"]: text } : after ? { startsWith: text } : text;
}

export function asNumber(text: string): number | string | undefined {
  return hasReference(text) ? text : toNumber(text);
}

export function onNumber(operator: string, operand: string, read = asNumber): unknown {
  const order = ORDERS[operator];
  const values = (order ? [operand] : choicesIn(operand)).map(read);
  if (values.includes(undefined)) return undefined;
  if (order) return { [order]: values[0] };
  const equal = values.length > 1 ? { oneOf: values } : values[0];
  return operator === "==" ? equal : { not: equal };
}

export function isPlain({ call, path, other }: Comparison): boolean {
  return !call && !path && !other;
}

export const onCode: Translation = (comparison) =>
  isPlain(comparison) ? onNumber(comparison.operator, comparison.operand) : undefined;

export const onStatus: Translation = (comparison, note) => {
  const { operator, operand } = comparison;
  if (globIn(operand) === undefined) return onCode(comparison, note);
  if (!isPlain(comparison) || ORDERS[operator] || !/^pat\([\d*?]+\)$/.test(operand)) return undefined;
  const pattern = new RegExp(`^${patternOf(operand)}$`);
  const equal = statusesThat((status) => pattern.test(String(status)));
  return operator === "==" || equal === undefined ? equal : { not: equal };
};

/** Conditions on the status that overlap, such as `== 200` and `== pat(2*)`, as the statuses that meet them all. */
export function simplerStatus(condition: unknown): unknown {
  if (!isMapping(condition) || !condition.all) return condition;
  const { matcher, mistakes } = compileCondition(condition, STATUS);
  return (mistakes.length === 0 && statusesThat((status) => matcher.match(status).length === 0)) || condition;
}

/** Undefined if there is none. */
function statusesThat(fits: (status: number) => boolean): unknown {
  const ranges = STATUSES.filter((status) => fits(status) && (status === 100 || !fits(status - 1))).map((from) => {
    const to = STATUSES.find((status) => status >= from && (status === 599 || !fits(status + 1)));
    return to === from ? from : `${from}-${to}`;
  });
  return ranges.length > 1 ? { oneOf: ranges } : ranges[0];
}

/** A number alone is milliseconds, also where Watchpost would take it for days. */
export const onTime: Translation = (comparison) => {
  if (!isPlain(comparison) || !ORDERS[comparison.operator]) return undefined;
  return onNumber(comparison.operator, comparison.operand, (text) => {
    const ms = toNumber(text) ?? parseDuration(text);
    return hasReference(text) ? text : ms === undefined || ms < 0 ? undefined : durationText(ms);
  });
};
