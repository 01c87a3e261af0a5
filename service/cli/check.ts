import type { Command } from "commander";
import { formatDuration } from "../base/duration.ts";
import { UserError } from "../base/errors.ts";
import { redact } from "../base/redact.ts";
import type { CheckServices } from "../checks/check.ts";
import { isDegraded, type RunResult } from "../checks/result.ts";
import { runTest } from "../checks/run-test.ts";
import { loadConfig } from "../config/load.ts";
import type { Test } from "../config/schema.ts";
import { didYouMean } from "../config/suggest.ts";
import { readIdentity } from "../mail/auth/identity.ts";
import { readAwsSettings } from "../mail/aws/settings.ts";
import { selects } from "../schedule/selector.ts";
import { configFlag } from "./config-flag.ts";

const CONCURRENCY = 32;
const WIDEST_NAME_COLUMN = 40;
const LABELS = { pass: "ok", fail: "FAIL", unknown: "unknown" };
const PAUSED: RunResult = {
  status: "unknown",
  startedAt: 0,
  durationMs: 0,
  message: "paused; give its name to run it",
  failures: [],
  skipped: true,
};

type Outcome = RunResult & { name: string };

export function define(command: Command): void {
  command
    .description("run tests once, with no database and no actions")
    .argument("[names...]", "the tests to run, where * stands for any text (default: all)")
    .addOption(configFlag())
    .option("--secrets <dir>", "what `pulumi up` wrote, for the checks that look at the mail path")
    .option("--json", "print one array of { name, ok, durationMs, message }")
    .action(async (names: string[], options: { config: string; secrets?: string; json?: boolean }) => {
      const { tests } = await loadConfig(options.config);
      const from = { secretsDir: options.secrets, env: process.env };
      const services = { aws: await readAwsSettings(from), mailIdentity: () => readIdentity(from) };
      const outcomes = await runAll(pick(tests, names), services, names);
      console.log(options.json ? asJson(outcomes) : asTable(outcomes));
      if (outcomes.some(({ status, skipped }) => status !== "pass" && !skipped)) process.exitCode = 1;
    });
}

function pick(tests: Test[], names: string[]): Test[] {
  const known = tests.map(({ name }) => name);
  const unknown = names
    .filter((name) => !tests.some((test) => selects({ tests: [name] }, test)))
    .map((name) => `unknown test "${name}"; ${didYouMean(name, known) ?? "give no name to run them all"}`);
  if (unknown.length > 0) throw new UserError(unknown.join("\n"));
  return tests.filter((test) => selects({ tests: names }, test));
}

/** A paused test is run only if it is asked for by its whole name, as before enabling it. */
async function runAll(tests: Test[], services: CheckServices, names: string[]): Promise<Outcome[]> {
  const outcomes: Outcome[] = [];
  const queue = tests.entries();
  const work = async () => {
    for (const [index, test] of queue) {
      const result = test.enabled || names.includes(test.name) ? await runTest(test, services) : PAUSED;
      outcomes[index] = { name: redact(test.name), ...result };
    }
  };
  await Promise.all(Array.from({ length: CONCURRENCY }, work));
  return outcomes;
}

function asJson(outcomes: Outcome[]): string {
  const rows = outcomes.map(({ name, status, durationMs, message, skipped }) => ({
    name,
    ok: status === "pass",
    durationMs,
    message,
    ...(isDegraded({ status, message }) && { degraded: true }),
    ...(status === "unknown" && (skipped ? { skipped } : { unknown: true })),
  }));
  return JSON.stringify(rows, null, 2);
}

function asTable(outcomes: Outcome[]): string {
  const width = Math.min(
    WIDEST_NAME_COLUMN,
    outcomes.reduce((widest, { name }) => Math.max(widest, name.length), 0),
  );
  const labels = outcomes.map(labelOf);
  const labelWidth = labels.includes("unknown") ? "unknown".length : "FAIL".length;
  const rows = outcomes.map(({ name, durationMs, message }, index) =>
    [labels[index]!.padEnd(labelWidth), name.padEnd(width), formatDuration(durationMs).padStart(6), message]
      .join("  ")
      .trimEnd(),
  );
  const count = (...wanted: string[]) => labels.filter((label) => wanted.includes(label)).length;
  const totals = [`${count("ok", "warn")} passed`, `${count("FAIL")} failed`];
  if (count("unknown") > 0) totals.push(`${count("unknown")} unknown`);
  if (count("skip") > 0) totals.push(`${count("skip")} skipped`);
  return [...rows, "", totals.join(", ")].join("\n");
}

function labelOf(outcome: Outcome): string {
  return outcome.skipped ? "skip" : isDegraded(outcome) ? "warn" : LABELS[outcome.status];
}
