import { z } from "zod";
import { formatAddress } from "../../net/errors.ts";
import { logIn } from "../../net/ssh/login.ts";
import { checkLogin, sshKeys } from "../../net/ssh/options.ts";
import { defineCheck, type Problem } from "../check.ts";
import { durationMs, judgeDuration } from "../duration-condition.ts";
import { expectAndWarn, judgeBoth, WARN } from "../expectations.ts";
import { commandsOf, expectations, judge, transcriptOf } from "./commands.ts";

export const ssh = defineCheck({
  schema: z
    .strictObject({
      type: z.literal("ssh"),
      ...sshKeys,
      commands: commandsOf(z.string(), { warn: expectations.optional().describe(WARN) }).default([]),
      ...expectAndWarn({ durationMs }, "A limit on the time that all of it takes."),
    })
    .superRefine(checkLogin)
    .describe("Logs in over SSH, runs commands and judges their outcome."),
  label: ({ user, host, port }) => `ssh ${user}@${formatAddress(host, port)}`,

  async run(check, { scope }) {
    const started = performance.now();
    const session = await logIn(check, scope);
    // Otherwise every run would leave one more hanging command behind.
    scope.defer(() => session.kill());
    const warnings: Problem[] = [];
    for (const entry of check.commands) {
      const { command, expect } = entry;
      const warn = "warn" in entry && entry.warn;
      const execution = await session.run(command);
      const problems = await judge(execution, expect, scope);
      if (problems.length > 0) {
        const content = transcriptOf(session.executions);
        return { problems, evidence: { filename: "output.txt", contentType: "text/plain; charset=utf-8", content } };
      }
      // An exit code that `expect` allows is no warning unless `warn` says so.
      if (warn) warnings.push(...(await judge(execution, { exitCode: expect.exitCode, ...warn }, scope)));
    }
    const timed = await judgeBoth(check, (wanted) => judgeDuration(wanted.durationMs, started));
    return { problems: timed.problems, warnings: [...warnings, ...(timed.warnings ?? [])] };
  },
});
