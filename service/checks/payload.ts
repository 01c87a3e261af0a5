// What the checks that speak no particular protocol send, and expect in reply.
import { z } from "zod";
import { type Condition, condition } from "../conditions/condition.ts";
import { evaluateWithin } from "../conditions/evaluate.ts";
import type { Scope } from "../net/deadline.ts";
import type { Problem } from "./check.ts";
import { durationMs } from "./duration-condition.ts";

function encoded(encoding: "hex" | "base64", valid: RegExp, expected: string) {
  return z
    .string()
    .transform((text) => text.replace(/\s/g, ""))
    .refine((text) => valid.test(text), `expected ${expected}`)
    .transform((text) => Buffer.from(text, encoding));
}

const bytes = z
  .strictObject({
    hex: encoded("hex", /^([\da-f]{2})+$/i, 'pairs of hex digits, such as "0a ff"').optional(),
    base64: encoded("base64", /^(?=.)([\w+/-]{4})*([\w+/-]{2}(==)?|[\w+/-]{3}=?)?$/, "base64").optional(),
  })
  .refine(({ hex, base64 }) => !hex !== !base64, "give either hex or base64");

/** The `send` key. Text stays text, as a WebSocket tells it from bytes. */
export const payload = z
  .union([z.string().min(1), bytes], "expected text, or a mapping with hex or base64")
  .transform((given) => (typeof given === "string" ? given : (given.hex ?? given.base64)))
  .optional()
  .describe('Text to send, `{ hex: "0a ff" }` or `{ base64: Cv8= }`.');

export const replyConditions = {
  response: condition.optional().describe("The reply as UTF-8 text."),
  responseHex: condition.optional().describe("The reply as lower-case hex digits, without spaces."),
  durationMs,
};

export interface ReplyConditions {
  response?: Condition | undefined;
  responseHex?: Condition | undefined;
}

export const asksForReply = (wanted: ReplyConditions = {}) => (wanted.response ?? wanted.responseHex) !== undefined;

/** `reply` is undefined if none came. */
export async function judgeReply(wanted: ReplyConditions, reply: Buffer | undefined, scope: Scope): Promise<Problem[]> {
  const { response, responseHex } = wanted;
  return [
    ...(response ? await evaluateWithin(scope, response, reply?.toString(), "response") : []),
    ...(responseHex ? await evaluateWithin(scope, responseHex, reply?.toString("hex"), "responseHex") : []),
  ];
}
