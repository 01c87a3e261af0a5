import { condition } from "./condition.ts";
import { evaluateIfQuick } from "./evaluate.ts";
import { composed, isMapping } from "./values.ts";

/** For the start of a text: whether a condition holds whatever follows, or undefined if that depends on the rest. */
export type Outlook = (start: string) => boolean | undefined;

/** What lets more text undo a match: `$`, `\z`, `\b` and `\B`. An escaped one only costs a wait. */
const LOOKS_AT_THE_END = /\$|\\[zbB]/;
const OPEN: Outlook = () => undefined;

/** `source` is a valid condition on text, as the config wrote it. */
export function outlookOf(source: unknown): Outlook {
  const entries = Object.entries(isMapping(source) ? source : { equals: source });
  return combined(
    entries.map(([key, operand]) => entryOutlook(key, operand)),
    false,
  );
}

function entryOutlook(key: string, operand: unknown): Outlook {
  const operands: unknown[] = [operand].flat();
  switch (key) {
    case "all":
    case "any":
      return combined(operands.map(outlookOf), key === "any");
    case "not":
      return negated(outlookOf(operand));
    case "equals":
    case "oneOf":
      return (start) => (operands.some((one) => typeof one !== "string" || mayBecome(start, one)) ? undefined : false);
    case "startsWith":
      return (start) =>
        composed(start).startsWith(composed(String(operand))) || (mayBecome(start, String(operand)) && undefined);
    case "matches":
      return LOOKS_AT_THE_END.test(String(operand)) ? OPEN : lasting({ matches: operand });
    case "contains":
    case "exists":
      return lasting({ [key]: operand });
    default:
      return OPEN;
  }
}

/** The accent of the last letter may be yet to come. */
function mayBecome(start: string, whole: string): boolean {
  return whole.normalize("NFD").startsWith(start.normalize("NFD"));
}

/** For a condition that, once it holds, goes on holding. */
function lasting(source: unknown): Outlook {
  const compiled = condition.parse(source);
  return (start) => evaluateIfQuick(compiled, start, "")?.length === 0 || undefined;
}

function negated(inner: Outlook): Outlook {
  return (start) => {
    const verdict = inner(start);
    return verdict === undefined ? undefined : !verdict;
  };
}

/** One part that gives `decisive` decides the whole. */
function combined(parts: Outlook[], decisive: boolean): Outlook {
  return (start) => {
    const verdicts = parts.map((part) => part(start));
    if (verdicts.includes(decisive)) return decisive;
    return verdicts.includes(undefined) ? undefined : !decisive;
  };
}
