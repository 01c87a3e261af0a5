import { z } from "zod";
import { flag, oneOrMany, port, secret } from "../../base/config-values.ts";
import { condition } from "../../conditions/condition.ts";
import { evaluateWithin } from "../../conditions/evaluate.ts";
import { connect, family, host } from "../../net/connect.ts";
import { formatAddress, TargetError } from "../../net/errors.ts";
import { defineCheck, type Problem } from "../check.ts";
import { durationMs, judgeDuration } from "../duration-condition.ts";
import { RconSession } from "./session.ts";

const LONGEST_COMMAND = 4086;

const commandText = z
  .string()
  .min(1)
  .refine((text) => Buffer.byteLength(text) <= LONGEST_COMMAND, `must be at most ${LONGEST_COMMAND} bytes`);

const command = z
  .union([
    commandText,
    z.strictObject({
      command: commandText.describe("The console command."),
      expect: z.strictObject({ response: condition.optional().describe("The whole reply as text.") }).optional(),
    }),
  ])
  .transform((given) => (typeof given === "string" ? { command: given } : given));

export const rcon = defineCheck({
  schema: z
    .strictObject({
      type: z.literal("rcon"),
      host,
      port: port.default(25575).describe("Minecraft and Palworld use 25575, Source games 27015."),
      family: family.optional(),
      password: secret.describe("The RCON password."),
      commands: oneOrMany(command).default([]).describe("Run in order. Without any, logging in is enough."),
      endMarker: flag.default(true).describe("false for a server that hangs up on the empty packet after a command."),
      expect: z.strictObject({ durationMs }).default({}),
    })
    .describe("Logs in to a game server's remote console, runs commands and judges their replies."),
  label: ({ host, port }) => `rcon ${formatAddress(host, port)}`,
  async run(check, { scope }) {
    const started = performance.now();
    const session = new RconSession(await connect(check, scope), formatAddress(check.host, check.port), scope, check);
    await session.logIn(check.password);
    const problems: Problem[] = [];
    for (const { command, expect } of check.commands) {
      try {
        const response = await session.run(command);
        problems.push(...(await evaluateWithin(scope, expect?.response, response, `response to "${command}"`)));
      } catch (error) {
        if (problems.length === 0 || !(error instanceof TargetError)) throw error;
        return { problems: [...problems, { message: error.message }] };
      }
    }
    return { problems: [...problems, ...judgeDuration(check.expect.durationMs, started, session.answeredAt)] };
  },
});
