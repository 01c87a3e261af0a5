import { createRequire } from "node:module";
import type { RE2JS } from "re2js";
import { messageOf } from "../base/errors.ts";

const LONGEST_PATTERN = 2000;
const LARGEST_PROGRAM = 5000;
const MOST_PATTERNS = 2000;

const require = createRequire(import.meta.url);
const compiled = new Map<string, RE2JS>();

/** RE2 never backtracks, so a match takes time in proportion to the text. Throws for a pattern it cannot use. */
export function pattern(source: string): RE2JS {
  let regex = compiled.get(source);
  if (!regex) {
    if (compiled.size >= MOST_PATTERNS) forgetPatterns();
    compiled.set(source, (regex = compile(source)));
  }
  return regex;
}

/** A match that was cut off may have left its automaton half built. */
export function forgetPatterns(): void {
  compiled.clear();
}

function compile(source: string): RE2JS {
  if (source.length > LONGEST_PATTERN) throw new Error(`a pattern may have at most ${LONGEST_PATTERN} characters`);
  const engine = (require("re2js") as { RE2JS: typeof RE2JS }).RE2JS;
  let regex: RE2JS;
  try {
    regex = engine.compile(source);
  } catch (error) {
    const hint = /\(\?<?[=!]|\\[1-9]/.test(source) ? "; RE2 has no lookaround or backreferences, use all and not" : "";
    throw new Error(`not a valid pattern: ${messageOf(error).replace("error parsing regexp: ", "")}${hint}`);
  }
  if (regex.programSize() > LARGEST_PROGRAM) throw new Error("the pattern is too large; use smaller repeat counts");
  return regex;
}
