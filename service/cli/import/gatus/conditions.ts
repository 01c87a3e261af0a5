import { both } from "../conditions.ts";
import { Unsupported } from "../draft.ts";

/** In the order in which Gatus looks for them. */
const OPERATORS = ["==", "!=", "<=", ">=", ">", "<"];
const MIRRORED: Record<string, string> = { "<": ">", "<=": ">=", ">": "<", ">=": "<=" };
const PLACEHOLDER = /^\[([a-z_]+)\](|[.[].*)$/is;
const CALL = /^(len|has)\((.*)\)$/s;

/** One side of a condition that stands for something measured, such as `len([BODY].items)`. */
export interface Subject {
  placeholder: string;
  /** What follows the placeholder. */
  path: string;
  call: string | undefined;
}

export interface Comparison extends Subject {
  operator: string;
  operand: string;
  /** Set if the operand is measured too. */
  other: Subject | undefined;
}

/** The label is for one that may pass where Gatus failed. */
export type Note = (text: string, label?: "Weaker") => void;

/** Gives Watchpost's condition, or undefined if there is none. `note` is for one that is only close. */
export type Translation = (comparison: Comparison, note: Note) => unknown;

export function subjectOf(text: string): Subject | undefined {
  const [, call, inner = text] = CALL.exec(text) ?? [];
  const [, placeholder, path = ""] = PLACEHOLDER.exec(inner) ?? [];
  return placeholder ? { placeholder: placeholder.toUpperCase(), path, call } : undefined;
}

function parse(text: string): Comparison | undefined {
  const operator = OPERATORS.find((each) => text.includes(` ${each} `));
  if (!operator) return undefined;
  const [left = "", right = ""] = text.split(` ${operator} `).map((side) => side.trim());
  const [first, second] = [subjectOf(left), subjectOf(right)];
  if (first) return { ...first, operator, operand: right, other: second };
  return second && { ...second, operator: MIRRORED[operator] ?? operator, operand: left, other: undefined };
}

/** An endpoint's conditions. A check takes those that it can judge, and whatever nobody takes is reported. */
export class Conditions {
  readonly #open: Map<string, Comparison | undefined>;
  readonly #notes: string[];
  readonly #written: number;

  constructor(texts: string[], notes: string[]) {
    this.#open = new Map(texts.map((text) => [text, parse(text)]));
    this.#notes = notes;
    this.#written = this.#open.size;
  }

  get size(): number {
    return this.#open.size;
  }

  /** Whether no condition at all has been taken, or one on this placeholder has not. */
  leavesOpen(placeholder: string): boolean {
    const mentions = (text: string) => text.toUpperCase().includes(`[${placeholder}]`);
    return this.size === this.#written || [...this.#open.keys()].some(mentions);
  }

  /** All conditions on a placeholder as one. */
  take(placeholder: string, translate: Translation): unknown {
    let all: unknown;
    this.#settle(placeholder, (comparison, text) => {
      const condition = translate(comparison, (note, label) =>
        this.#notes.push([label, text, note].filter(Boolean).join(": ")),
      );
      if (condition !== undefined) all = both(all, condition);
      return condition !== undefined;
    });
    return all;
  }

  /** Settles those that say that a placeholder has the value which the check demands anyway. */
  takeFor(placeholder: string, value: string, path = ""): boolean {
    return this.#settle(
      placeholder,
      (each) => each.operator === "==" && each.operand === value && each.path === path && !each.call,
    );
  }

  /** Every check needs its connection. */
  takeConnected(): void {
    this.#settle("CONNECTED", ({ operator, operand }, text) => {
      if (["== false", "!= true"].includes(`${operator} ${operand}`)) {
        throw new Unsupported(`no check passes when its target cannot be reached, as ${text} asks`);
      }
      return ["== true", "!= false"].includes(`${operator} ${operand}`);
    });
  }

  noteRest(): void {
    for (const text of this.#open.keys()) this.#notes.push(`Weaker: the condition ${text} is not checked.`);
  }

  #settle(placeholder: string, isSettled: (comparison: Comparison, text: string) => boolean): boolean {
    const before = this.size;
    for (const [text, comparison] of this.#open) {
      if (comparison?.placeholder === placeholder && isSettled(comparison, text)) this.#open.delete(text);
    }
    return this.size < before;
  }
}
