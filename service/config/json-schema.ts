import { z } from "zod";
import { actionSchema } from "../actions/registry.ts";
import { isMapping } from "../conditions/values.ts";
import { maintenanceSchema } from "./maintenance-schema.ts";
import { canarySchema, shortKeys, testKeys } from "./schema.ts";
import { statusPageSchema } from "./status-page-schema.ts";

/** The JSON Schema of a config file, for editors. It describes the shape; only `validate` knows every rule. */
export function configJsonSchema(): string {
  const keys = testKeys.partial({ checks: true }).extend(shortKeys);
  const test = keys.meta({ oneOf: [{ required: ["checks"] }, { required: ["url"] }] });
  const defaults = keys.omit({ name: true, renamedFrom: true, checks: true, url: true, each: true });
  const file = z
    .strictObject({
      $schema: z.string().optional(),
      defaults: defaults.nullish().describe("Keys for every test that lacks them. Once in a directory"),
      tests: z.array(test).nullish().describe("What to check, and when"),
      actions: z.array(actionSchema).nullish().describe("Whom to tell, or what to do, when a test fails"),
      maintenance: z.array(maintenanceSchema).nullish().describe("Times at which failures raise no alert"),
      canaries: z
        .array(canarySchema)
        .nullish()
        .describe("Checks that tell an outage of our network from one of a target"),
      statusPage: statusPageSchema.nullish().describe("The public status page. Once in a directory"),
    })
    .meta({ title: "Watchpost configuration", patternProperties: { "^x-": {} } });
  const schema = z.toJSONSchema(file, {
    io: "input",
    target: "draft-7",
    unrepresentable: "any",
    override: keepDefault,
  });
  // Draft 7 is the one that editors know best. It keeps shared parts under "definitions".
  return `${JSON.stringify(schema, (key, node) => allowVariable(key, allowSingleItem(node)), 2).replaceAll('"#/$defs/', '"#/definitions/')}\n`;
}

/** Zod leaves out the default of a value that it transforms. A plain one reads the same before and after. */
function keepDefault({ zodSchema, jsonSchema }: { zodSchema: unknown; jsonSchema: { default?: unknown } }): void {
  const value = zodSchema instanceof z.ZodDefault ? zodSchema.def.defaultValue : undefined;
  if (["boolean", "number", "string"].includes(typeof value)) jsonSchema.default = value;
}

const WITH_VARIABLE = { type: "string", pattern: String.raw`\$\{` };
/** What `allowVariable` makes comes by it again. */
const widened = new WeakSet<object>([WITH_VARIABLE]);

/** Variables are put in before a value is judged. Keys have none, and a `type` must tell the editor which keys follow. */
function allowVariable(key: string, node: unknown): unknown {
  if (!isMapping(node) || widened.has(node) || key === "propertyNames" || key === "type") return node;
  const limitsText = [node.pattern, node.format, node.const, node.enum].flat().some((part) => typeof part === "string");
  if (!limitsText) return node;
  const { description, default: usual, ...rule } = node;
  widened.add(rule);
  return { description, default: usual, anyOf: [rule, WITH_VARIABLE] };
}

function allowSingleItem(node: unknown): unknown {
  if (!isMapping(node) || node.oneOrMany !== true) return node;
  const { oneOrMany: _mark, type, items, minItems, ...rest } = node;
  return { ...rest, anyOf: [{ type, items, minItems }, items] };
}
