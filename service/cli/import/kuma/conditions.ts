import { isMapping, toNumber } from "../../../conditions/values.ts";
import { member, ORDERS, quoted } from "../conditions.ts";
import type { Mapping } from "../draft.ts";
import type { Fields } from "../fields.ts";
import { jsonAt } from "./read.ts";

const NAME = String.raw`[\p{L}_][\p{L}\d_]*`;
/** The part of JSONata that is a path: a key, an index, or a filter on one key. */
const QUERY_STEP = new RegExp(
  String.raw`\.(?:(?<key>${NAME})|(?<quote>[\x60"'])(?<inQuotes>.*?)\k<quote>)|\.?\[(?<index>-?\d+)\]` +
    String.raw`|\[\s*(?<field>${NAME})\s*=\s*(?<value>"[^"\\]*"|'[^'\\]*'|-?[\d.]+|true|false)\s*\]`,
  "guy",
);
const TEXT_OPERATORS = new Map([
  ["equals", "equals"],
  ["contains", "contains"],
  ["starts_with", "startsWith"],
  ["ends_with", "endsWith"],
]);

export function keywordCondition(monitor: Fields): unknown {
  const keyword = monitor.text("keyword") ?? "";
  // Kuma writes a JSON answer out again, without its white space, before it searches.
  const found = /":|[{,]"/.test(keyword)
    ? { matches: quoted(keyword).replace(/(?<="):|(\\\{|\\\[|,)(?=")|(?<="),/g, "\\s*$&\\s*") }
    : { contains: keyword };
  return monitor.flag("invertkeyword") ? { not: found } : found;
}

export function queryCondition(monitor: Fields, notes: string[]): unknown {
  const query = monitor.text("jsonpath")?.trim() ?? "$";
  const [operator, expected] = [monitor.text("jsonpathoperator") ?? "==", monitor.text("expectedvalue") ?? ""];
  const counted = /^\$count\((.*)\)$/.exec(query)?.[1];
  const path = jsonPathOf(counted?.trim() ?? query);
  const condition = comparison(operator, expected);
  if (path === undefined || condition === undefined) {
    return void notes.push(`Weaker: the JSON query ${query} ${operator} ${expected} is not checked.`);
  }
  if (counted) {
    notes.push("$count() became length, which is the same for a list.");
    return { [path]: { length: condition } };
  }
  return path === "$" ? { any: [{ trim: condition }, { json: condition }] } : { [path]: condition };
}

function jsonPathOf(query: string): string | undefined {
  const path = query.startsWith("$") ? query.slice(1) : `.${query}`;
  const steps = [...path.matchAll(QUERY_STEP)];
  if (steps.map(([step]) => step).join("") !== path) return undefined;
  const parts = steps.map(({ groups: { key, inQuotes, index, field, value } = {} }) => {
    if (field) return `[?@${member(field)} == ${value}]`;
    return index ? `[${Number(index)}]` : member(key ?? inQuotes!);
  });
  return `$${parts.join("")}`;
}

/** Kuma compares as text, which a quoted value does here too, and fails for null. */
function comparison(operator: string, expected: string): unknown {
  if (operator === "==") return expected;
  if (operator === "!=") return { not: { oneOf: [expected, null] } };
  if (operator === "contains") return { text: { contains: expected } };
  const [order, limit] = [ORDERS[operator], toNumber(expected)];
  return order && limit !== undefined ? { number: { [order]: limit } } : undefined;
}

/** The "conditions" of version 2, which are about one value. `canJudge` is false if the check does not show that. */
export function ownConditions(monitor: Fields, notes: string[], canJudge = true): unknown {
  const list = jsonAt(monitor, "conditions");
  if (!Array.isArray(list) || list.length === 0) return undefined;
  const condition = canJudge ? group(list) : undefined;
  if (!condition) notes.push(`Weaker: these conditions are not checked: ${JSON.stringify(list)}`);
  return condition;
}

/** From left to right, with no precedence of "and". */
function group(children: unknown[]): Mapping | undefined {
  let whole: Mapping | undefined;
  for (const child of children) {
    if (!isMapping(child)) return undefined;
    const part = Array.isArray(child.children) ? group(child.children) : expression(child);
    if (!part) return undefined;
    const joint = child.andOr === "or" ? "any" : "all";
    whole = whole ? { [joint]: [...((whole[joint] as unknown[] | undefined) ?? [whole]), part] } : part;
  }
  return whole;
}

function expression({ operator, value }: Mapping): Mapping | undefined {
  const [, isNumeric, isNegated, name = ""] = /^(num_)?(not_)?(.*)$/.exec(String(operator)) ?? [];
  const text = String(value ?? "");
  if (Object.values(ORDERS).includes(name)) return { number: { [name]: toNumber(text) ?? text } };
  const key = TEXT_OPERATORS.get(name);
  const condition = key ? (isNumeric ? { number: text } : { [key]: text }) : undefined;
  return condition && isNegated ? { not: condition } : condition;
}
