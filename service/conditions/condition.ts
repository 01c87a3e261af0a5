import { z } from "zod";
import { memoize } from "../base/memoize.ts";
import { compileCondition, type Compiled } from "./compile.ts";
import { OPERATORS } from "./operators.ts";

export interface Condition extends Compiled {
  /** As the config wrote it. */
  source: unknown;
}

const SELF = { $ref: "#/definitions/condition" };
const OPERAND_SCHEMAS = {
  value: {},
  list: { type: "array", minItems: 1 },
  number: { type: ["number", "string"] },
  text: { type: ["string", "number", "boolean"] },
  flag: { type: ["boolean", "string"] },
  condition: SELF,
  conditions: { type: "array", minItems: 1, items: SELF },
};

/** The compiler validates, as a union of zod types could not say which branch a mistake is in. This is for editors. */
const JSON_SCHEMA = {
  id: "condition",
  description: "A value to equal, or a mapping of operators and JSONPaths that must all hold.",
  type: ["object", "string", "number", "boolean", "null"],
  properties: Object.fromEntries(
    Object.entries(OPERATORS).map(([key, { help, operand }]) => [
      key,
      { ...OPERAND_SCHEMAS[operand], description: help },
    ]),
  ),
  patternProperties: { "^\\$": SELF },
  additionalProperties: false,
};

/** Named as the source of an unknown key, so that the report can suggest a known one. */
const KNOWN_KEYS = z.strictObject(Object.fromEntries(Object.keys(OPERATORS).map((key) => [key, z.unknown()])));

const compileOnce = memoize((source: unknown): Condition => ({ source, ...compileCondition(source) }));

/** Validates and compiles a condition. Equal conditions share one object. */
export const condition = z
  .unknown()
  .meta(JSON_SCHEMA)
  .transform((source, context) => {
    const compiled = compileOnce(source);
    for (const mistake of compiled.mistakes) {
      // Zod prefixes an issue's path in place.
      const path = [...mistake.path];
      if ("message" in mistake) context.addIssue({ code: "custom", path, message: mistake.message });
      else context.addIssue({ code: "unrecognized_keys", path, keys: [mistake.unknownKey], inst: KNOWN_KEYS });
    }
    return compiled;
  });
