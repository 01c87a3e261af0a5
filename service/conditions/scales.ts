import { DAY, parseDuration } from "../base/duration.ts";
import { type Matcher, predicate, show } from "./matcher.ts";
import { toNumber } from "./values.ts";

/** How the config may write a value of a subject that is always a number. */
export interface Scale {
  /** Completes "expected …". */
  words: string;
  /** A list stands for any of its items. */
  takesLists?: boolean;
  /** Reads text that stands for one number. */
  amount?(text: string): number | undefined;
  /** Reads text that stands for all numbers from one to another. */
  range?(text: string): [number, number] | undefined;
}

export const COUNT: Scale = { words: "a number", takesLists: true };

export const PERCENT: Scale = {
  words: "a percentage, such as 20 or 20%",
  amount: (text) => toNumber(text.replace(/%$/, "")),
};

export const STATUS: Scale = {
  words: "a status such as 200, 2xx or 200-204",
  takesLists: true,
  range(text) {
    const [, from, to = from] = /^([1-9](?:\d[\dx]|xx))(?: ?- ?([1-9](?:\d[\dx]|xx)))?$/i.exec(text.trim()) ?? [];
    const [least, most] = [Number(from?.replace(/x/gi, "0")), Number(to?.replace(/x/gi, "9"))];
    return least <= most ? [least, most] : undefined;
  },
};

function timeIn(unitMs: number, words: string): Scale {
  return { words, amount: (text) => toNumber((parseDuration(text) ?? NaN) / unitMs) };
}

export const MILLISECONDS = timeIn(1, "milliseconds, or a duration such as 500ms or 2s");
export const DAYS = timeIn(DAY, "days, or a duration such as 2w or 36h");

export function amountOf(operand: unknown, scale: Scale | undefined): number | undefined {
  return toNumber(operand) ?? (typeof operand === "string" ? scale?.amount?.(operand) : undefined);
}

/** Holds for a number that one of `options` stands for. Throws for an option that stands for none. */
export function amongOnScale(options: unknown[], scale: Scale): Matcher {
  const ranges = options.map((option): [number, number] => {
    const amount = amountOf(option, scale);
    if (amount !== undefined) return [amount, amount];
    const range = typeof option === "string" ? scale.range?.(option) : undefined;
    if (!range) throw new Error(`expected ${scale.words}, got ${show(option)}`);
    return range;
  });
  const expected = options.length > 1 ? `one of [${options.join(",")}]` : String(options[0]);
  return predicate(expected, (seen) =>
    typeof seen === "number" ? ranges.some(([least, most]) => least <= seen && seen <= most) : undefined,
  );
}
