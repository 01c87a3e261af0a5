import { z } from "zod";
import { formatAddress } from "../../net/errors.ts";
import { logIn } from "../../net/ssh/login.ts";
import { checkLogin, sshKeys } from "../../net/ssh/options.ts";
import { defineCheck } from "../check.ts";
import { durationMs, judgeDuration } from "../duration-condition.ts";
import { commandsOf, judge, transcriptOf } from "./commands.ts";

export const ssh = defineCheck({
  schema: z
    .strictObject({
      type: z.literal("ssh"),
      ...sshKeys,
      commands: commandsOf(z.string()).default([]),
      expect: z.strictObject({ durationMs }).default({}),
    })
    .superRefine(checkLogin)
    .describe("Logs in over SSH, runs commands and judges their outcome."),
  label: ({ user, host, port }) => `ssh ${user}@${formatAddress(host, port)}`,

  async run(check, { scope }) {
    const started = performance.now();
    const session = await logIn(check, scope);
    // Otherwise every run would leave one more hanging command behind.
    scope.defer(() => session.kill());
    for (const { command, expect } of check.commands) {
      const problems = await judge(await session.run(command), expect, scope);
      if (problems.length === 0) continue;
      const content = transcriptOf(session.executions);
      return { problems, evidence: { filename: "output.txt", contentType: "text/plain; charset=utf-8", content } };
    }
    return { problems: judgeDuration(check.expect.durationMs, started) };
  },
});
