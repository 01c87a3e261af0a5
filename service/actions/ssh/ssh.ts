import { z } from "zod";
import { duration, durationBetween, flag } from "../../base/config-values.ts";
import { DeliveryError } from "../../base/delivery.ts";
import { HOUR } from "../../base/duration.ts";
import { messageOf } from "../../base/errors.ts";
import { commandsOf, judge, transcriptOf } from "../../checks/ssh/commands.ts";
import { withDeadline } from "../../net/deadline.ts";
import { logIn, TrustError } from "../../net/ssh/login.ts";
import { checkLogin, sshKeys } from "../../net/ssh/options.ts";
import type { Execution } from "../../net/ssh/session.ts";
import { commonActionKeys, defineAction } from "../action.ts";
import { summarize, type Summary } from "../message/summary.ts";
import { renderPieces, templateFor } from "../message/template.ts";
import { toShellCommand } from "./shell.ts";

const NO_HOST_KEY =
  "its host key is needed: give knownHosts, or the fingerprint that an ssh check shows when it has none";

const schema = z
  .strictObject({
    type: z.literal("ssh"),
    ...commonActionKeys,
    on: commonActionKeys.on.unwrap().prefault("failure").describe("When to run: on failure, on recovery, or both"),
    groupWait: duration.prefault("0s").describe("How long to wait before running"),
    ...sshKeys,
    commands: commandsOf(templateFor(toShellCommand), {}).refine(
      (list) => list.length > 0,
      "give at least one command",
    ),
    timeout: durationBetween(1, HOUR).prefault("1m").describe("The time limit for the login and all commands"),
    cooldown: duration.prefault("10m").describe("The least time between two runs, whichever test asks"),
    repeat: flag.default(false).describe("Run again with every reminder, instead of once per incident"),
  })
  .superRefine((action, context) => {
    checkLogin(action, context);
    // A check shows this at its first run. An action's first run is during an outage.
    if (!action.fingerprint?.length && !action.knownHosts) {
      context.addIssue({ code: "custom", path: ["host"], message: NO_HOST_KEY });
    }
  });

export const sshAction = defineAction({
  schema,
  remediation: ({ cooldown, repeat }) => ({ cooldownMs: cooldown, repeat }),

  async probe(action, scope) {
    await logIn(action, scope);
    return `${action.host} has the expected host key and takes the login`;
  },

  async perform(action, { alerts, at, signal }, { publicUrl }) {
    const summary = summarize(alerts, publicUrl, at);
    const steps = action.commands.map(({ command, expect }) => ({ command: fillIn(command, summary), expect }));
    let executions: Execution[] = [];
    try {
      await withDeadline(
        action.timeout,
        async (scope) => {
          const session = await logIn(action, scope);
          executions = session.executions;
          for (const { command, expect } of steps) {
            const problems = await judge(await session.run(command), expect, scope);
            if (problems.length > 0) throw new Error(problems.map(({ message }) => message).join("; "));
          }
        },
        signal,
      );
      return { detail: transcriptOf(executions) };
    } catch (error) {
      throw classify(error, executions);
    }
  },
});

function fillIn(command: string, summary: Summary): string {
  try {
    return toShellCommand(renderPieces(command, summary));
  } catch (error) {
    throw new DeliveryError(`nothing was run, as a command's template failed: ${messageOf(error)}`, "permanent");
  }
}

/** Once a command may have begun, another try could do its work twice. */
function classify(error: unknown, executions: Execution[]): DeliveryError {
  const begun = executions.filter(({ started }) => started);
  if (begun.length > 0) return new DeliveryError(`${messageOf(error)}\n${transcriptOf(begun)}`, "permanent");
  return new DeliveryError(messageOf(error), error instanceof TrustError ? "ours" : "temporary");
}
