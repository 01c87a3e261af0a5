import { createHash } from "node:crypto";
import { z } from "zod";
import { duration, durationBetween } from "../base/config-values.ts";
import { SECOND } from "../base/duration.ts";
import { registerSecret } from "../base/redact.ts";
import { NotEquipped } from "../net/errors.ts";
import { defineCheck } from "./check.ts";

/** A shorter token is likely a word, such as the test's name, and hiding it would blank that word everywhere. */
const SHORTEST_SECRET_TOKEN = 16;

export function hashToken(token: string): string {
  return createHash("sha256").update(token).digest("hex");
}

export function tokenHashesOf(test: { checks: readonly { type: string; tokenHash?: string }[] }): string[] {
  return test.checks.flatMap(({ tokenHash }) => tokenHash ?? []);
}

export const heartbeat = defineCheck({
  schema: z
    .strictObject({
      type: z.literal("heartbeat"),
      token: z
        .string()
        .trim()
        .regex(/^[\w~-][\w.~-]{0,199}$/, "expected up to 200 letters, digits, dots, dashes and underscores")
        .describe("The job calls /ping/<token>, or /ping/<token>/fail."),
      period: durationBetween(SECOND)
        .optional()
        .describe("How often the job pings. By default as the test's every or cron says."),
      grace: duration.prefault("1m").describe("How late a ping may be."),
    })
    .describe("Fails when a job's ping is late, or reports a failure.")
    .transform(({ token, ...rest }) => {
      if (token.length >= SHORTEST_SECRET_TOKEN) registerSecret(token);
      return { ...rest, tokenHash: hashToken(token) };
    }),
  label: () => "heartbeat",
  async run({ tokenHash }, { scope, services }) {
    if (!services.heartbeats) throw new NotEquipped("only the running service receives pings");
    const { problem: message, ...rest } = await services.heartbeats.verdictOn(tokenHash, scope.remainingMs);
    return { problems: message === undefined ? [] : [{ message }], ...rest };
  },
});
