import { z } from "zod";
import { cleanLine, cleanText } from "../../base/clean-text.ts";
import { oneOrMany } from "../../base/config-values.ts";
import { condition } from "../../conditions/condition.ts";
import { evaluate, evaluateWithin } from "../../conditions/evaluate.ts";
import { numberCondition } from "../../conditions/subjects.ts";
import type { Scope } from "../../net/deadline.ts";
import { type Execution, LONGEST_OUTPUT, type Output, quoted } from "../../net/ssh/session.ts";
import type { Problem } from "../check.ts";

const LONGEST_HINT = 200;
const LONGEST_TRANSCRIPT = 12_000;
const STREAMS = ["stdout", "stderr"] as const;

export const expectations = z.strictObject({
  exitCode: numberCondition.optional().describe("The exit code. By default 0."),
  stdout: condition.optional().describe("Standard output, with its final line break."),
  stderr: condition.optional().describe("Standard error, with its final line break."),
});

type Expectations = z.output<typeof expectations>;

/** A list of commands, each a `text` alone or with what to expect of it, and any `more` keys. */
export function commandsOf<More extends z.ZodRawShape>(text: z.ZodString, more: More) {
  const command = text.regex(/\S/, "must not be empty");
  const entry = z.union([
    command.transform((alone) => ({ command: alone, expect: {} as Expectations })),
    z.strictObject({
      command: command.describe("Run by the user's login shell."),
      expect: expectations.default({}).describe("Conditions on its outcome."),
      ...more,
    }),
  ]);
  return oneOrMany(entry).describe("Run in turn on one connection.");
}

export async function judge(execution: Execution, expect: Expectations, scope: Scope): Promise<Problem[]> {
  const name = quoted(execution.command);
  const streams = STREAMS.map(async (stream): Promise<Problem[]> => {
    const place = `${stream} of ${name}`;
    const { text, cut } = execution[stream];
    if (!expect[stream] || !cut) return evaluateWithin(scope, expect[stream], text, place);
    return [{ message: `${place} is longer than the limit of ${LONGEST_OUTPUT} characters` }];
  });
  return [...judgeEnd(execution, expect, name), ...(await Promise.all(streams)).flat()];
}

function judgeEnd({ exitCode, signal, stdout, stderr }: Execution, expect: Expectations, name: string): Problem[] {
  if (signal) return [{ message: `${name} was ended by ${signal}` }];
  const place = `exit code of ${name}`;
  if (expect.exitCode) return evaluate(expect.exitCode, exitCode, place);
  if (exitCode === 0) return [];
  const seen = String(exitCode ?? "none");
  const lastWords = (stderr.text.trim() || stdout.text.trim()).split("\n").at(-1);
  const hint = lastWords ? ` (${cleanLine(lastWords, LONGEST_HINT)})` : "";
  return [{ message: `${place}: expected 0, got ${seen}${hint}`, place, expected: "0", seen }];
}

/** The commands with their output, as a terminal would show them. Each gets its share of the room. */
export function transcriptOf(executions: Execution[]): string {
  const share = Math.floor(LONGEST_TRANSCRIPT / executions.length / STREAMS.length);
  const shown = ({ text }: Output) => cleanText(text, share).trimEnd();
  return executions
    .flatMap(({ command, stdout, stderr, exitCode, signal }) => [
      `$ ${cleanText(command, share).trim()}`,
      shown(stdout),
      stderr.text && `[stderr]\n${shown(stderr)}`,
      exitCode === undefined ? `[${signal ?? "no exit code"}]` : `[exit code ${exitCode}]`,
    ])
    .filter(Boolean)
    .join("\n");
}
