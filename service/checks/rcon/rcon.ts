import { z } from "zod";
import { flag, oneOrMany, port, secret } from "../../base/config-values.ts";
import { condition } from "../../conditions/condition.ts";
import { evaluateWithin } from "../../conditions/evaluate.ts";
import { connect, family, host } from "../../net/connect.ts";
import { formatAddress, TargetError } from "../../net/errors.ts";
import { type CheckOutcome, defineCheck, type Problem } from "../check.ts";
import { durationMs, judgeDuration } from "../duration-condition.ts";
import { expectAndWarn, judgeBoth } from "../expectations.ts";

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
      ...expectAndWarn(
        { response: condition.optional().describe("The whole reply as text.") },
        "Conditions on the reply.",
      ),
    }),
  ])
  .transform((given) => (typeof given === "string" ? { command: given, expect: {} } : given));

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
      ...expectAndWarn({ durationMs }, "A limit on the time that all of it takes."),
    })
    .describe("Logs in to a game server's remote console, runs commands and judges their replies."),
  label: ({ host, port }) => `rcon ${formatAddress(host, port)}`,
  async run(check, { scope }) {
    const { RconSession } = await import("./session.ts");
    const started = performance.now();
    const session = new RconSession(await connect(check, scope), formatAddress(check.host, check.port), scope, check);
    await session.logIn(check.password);
    const problems: Problem[] = [];
    const warnings: Problem[] = [];
    const note = (outcome: CheckOutcome) => {
      problems.push(...outcome.problems);
      warnings.push(...(outcome.warnings ?? []));
    };
    for (const entry of check.commands) {
      try {
        const [response, place] = [await session.run(entry.command), `response to "${entry.command}"`];
        note(await judgeBoth(entry, (wanted) => evaluateWithin(scope, wanted.response, response, place)));
      } catch (error) {
        if (problems.length === 0 || !(error instanceof TargetError)) throw error;
        return { problems: [...problems, { message: error.message }] };
      }
    }
    note(await judgeBoth(check, (wanted) => judgeDuration(wanted.durationMs, started, session.answeredAt)));
    return { problems, warnings };
  },
});
