import { parseJson } from "../../../conditions/values.ts";
import { member, ORDERS, quoted } from "../conditions.ts";
import type { Mapping } from "../draft.ts";
import { hasReference } from "../references.ts";
import type { Comparison, Note, Subject, Translation } from "./conditions.ts";
import { accepting, choicesIn, globIn, onNumber } from "./operands.ts";

// Conditions on [BODY]. To Gatus, null is as good as missing, and what is missing differs from every value.

const PATH_STEP = /\.?\[(\d+)\]|\.?\[(["'])(.*?)\2\]|\.([^.[\]]+)/gy;
const MISSING = { exists: false };

export const onBody: Translation = (comparison, note) => {
  const { operator, operand, other } = comparison;
  if (ORDERS[operator] && /^-?\d*\.\d*[1-9]/.test(operand))
    note("Gatus cut off the decimals; Watchpost compares them.");
  if (!comparison.path) return other ? undefined : onText(comparison);
  const path = jsonPathOf(comparison);
  if (!path) return undefined;
  if (other) return betweenPaths(path, comparison, other);
  const condition = onValue(comparison, note);
  return condition === undefined ? undefined : { [path]: condition };
};

export function jsonPathOf({ placeholder, path }: Subject): string | undefined {
  const steps = [...path.matchAll(PATH_STEP)];
  if (placeholder !== "BODY" || hasReference(path) || steps.map(([step]) => step).join("") !== path) return undefined;
  return `$${steps.map(([, index, , inQuotes, key]) => (index ? `[${Number(index)}]` : member(inQuotes ?? key!))).join("")}`;
}

function onText(comparison: Comparison): unknown {
  const { call, operator, operand } = comparison;
  if (call === "has") return either(comparison, { trim: { not: "" } }, { trim: "" });
  if (call === "len") {
    const length = onNumber(operator, operand);
    if (length === undefined) return undefined;
    // That of a JSON list is the number of its items.
    const isList = { startsWith: "[" };
    return {
      any: [
        { ...isList, json: { length } },
        { not: isList, length },
      ],
    };
  }
  if (ORDERS[operator]) return asSize(comparison);
  const accepted = accepting(operand);
  const equal = typeof accepted === "object" && "contains" in accepted ? accepted : { trim: accepted };
  return operator === "==" ? equal : { not: equal };
}

function onValue(comparison: Comparison, note: Note): unknown {
  const { call, operator, operand } = comparison;
  if (call === "has") return either(comparison, { exists: true, not: null }, { any: [MISSING, { equals: null }] });
  if (call === "len") {
    if (["> 0", ">= 1", "!= 0"].includes(`${operator} ${operand}`)) return { not: { oneOf: [null, "", []] } };
    const length = onNumber(operator, operand);
    if (length === undefined) return undefined;
    note("the same for a list or text; of an object or a number, Gatus counted the characters.");
    return { length };
  }
  if (ORDERS[operator]) return asSize(comparison);
  const equal = printedAs(operand, note);
  return operator === "==" ? equal : { any: [MISSING, { equals: null }, { not: equal }] };
}

/** Gatus compares every value as text: an object as JSON, and a list as Go prints it, such as `[a b]`. */
function printedAs(operand: string, note: Note): unknown {
  const glob = globIn(operand);
  if (glob !== undefined) {
    if (/\\[[\]]/.test(glob)) note('a list is now matched as ["a","b"], where Gatus saw [a b].', "Weaker");
    return { text: accepting(operand) };
  }
  const choices = choicesIn(operand);
  if (!choices.some((choice) => /^[[{]/.test(choice))) return accepting(operand);
  const each = choices.map((choice) => {
    const items = /^\[(.+)\]$/s.exec(choice)?.[1]?.split(" ").map(quoted);
    if (items?.some((item) => item.includes("map\\["))) note("objects in a list are now written as JSON.", "Weaker");
    if (items) return { text: { matches: `^\\["?${items.join('(?: |"?,"?)')}"?\\]$` } };
    return { equals: (/^[[{]/.test(choice) ? parseJson(choice) : undefined) ?? choice };
  });
  return each.length > 1 ? { any: each } : each[0];
}

/** `number` reads one that the target has put in quotes, as Gatus does. */
function asSize({ operator, operand }: Comparison): Mapping | undefined {
  const number = onNumber(operator, operand);
  return number === undefined ? undefined : { number };
}

function either({ operator, operand }: Comparison, ifTrue: Mapping, ifFalse: Mapping): Mapping | undefined {
  if (ORDERS[operator] || !["true", "false"].includes(operand)) return undefined;
  return (operand === "true") === (operator === "==") ? ifTrue : ifFalse;
}

/** The filter selects everything if the comparison holds, and otherwise nothing. */
function betweenPaths(path: string, { call, operator }: Comparison, other: Subject): Mapping | undefined {
  const otherPath = other.path && jsonPathOf(other);
  if (!otherPath || call === "has" || other.call === "has") return undefined;
  const [left, right] = [call ? `length(${path})` : path, other.call ? `length(${otherPath})` : otherPath];
  return { [`$[?${path} && ${otherPath} && ${left} ${operator} ${right}]`]: { exists: true } };
}
