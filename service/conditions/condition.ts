import { z } from "zod";
import { memoize } from "../base/memoize.ts";
import { compileCondition, type Compiled } from "./compile.ts";
import { OPERATORS } from "./operators.ts";
import type { Scale } from "./scales.ts";

export interface Condition extends Compiled {
  /** As the config wrote it. */
  source: unknown;
}

const OPERAND_SCHEMAS = {
  value: () => ({}),
  list: () => ({ type: "array", minItems: 1 }),
  number: () => ({ type: ["number", "string"] }),
  text: () => ({ type: ["string", "number", "boolean"] }),
  flag: () => ({ type: ["boolean", "string"] }),
  condition: (self: object) => self,
  conditions: (self: object) => ({ type: "array", minItems: 1, items: self }),
};

/** The compiler validates, as a union of zod types could not say which branch a mistake is in. This is for editors. */
export function editorSchema(
  id: string,
  { takesLists, examples }: { takesLists?: boolean; examples?: unknown[] } = {},
) {
  const self = { $ref: `#/definitions/${id}` };
  return z.unknown().meta({
    id,
    description: "A value to equal, or a mapping of operators and JSONPaths that must all hold.",
    type: ["object", "string", "number", "boolean", "null", ...(takesLists ? ["array"] : [])],
    ...(takesLists && { minItems: 1, items: { type: ["number", "string"] } }),
    ...(examples && { examples }),
    properties: Object.fromEntries(
      Object.entries(OPERATORS).map(([key, { help, operand }]) => [
        key,
        { ...OPERAND_SCHEMAS[operand](self), description: help },
      ]),
    ),
    patternProperties: { "^\\$": self },
    additionalProperties: false,
  });
}

/** Named as the source of an unknown key, so that the report can suggest a known one. */
const KNOWN_KEYS = z.strictObject(Object.fromEntries(Object.keys(OPERATORS).map((key) => [key, z.unknown()])));

/** Validates and compiles a condition. Equal conditions share one object. `mistakeIn` finds one in it as a whole. */
export function conditionOn(input: z.ZodUnknown, scale?: Scale, mistakeIn?: (source: unknown) => string | undefined) {
  const compileOnce = memoize((source: unknown): Condition => ({ source, ...compileCondition(source, scale) }));
  return input.transform((source, context) => {
    const compiled = compileOnce(source);
    const message = mistakeIn?.(source);
    for (const mistake of message ? [{ path: [], message }] : compiled.mistakes) {
      // Zod prefixes an issue's path in place.
      const path = [...mistake.path];
      if ("message" in mistake) context.addIssue({ code: "custom", path, message: mistake.message });
      else context.addIssue({ code: "unrecognized_keys", path, keys: [mistake.unknownKey], inst: KNOWN_KEYS });
    }
    return compiled;
  });
}

export const condition = conditionOn(editorSchema("condition"));
