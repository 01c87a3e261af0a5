import type { Command } from "commander";
import { formatDuration, HOUR } from "../base/duration.ts";
import { loadConfig } from "../config/load.ts";
import type { Action, Config, Test } from "../config/schema.ts";
import { timeToConfirm } from "../schedule/recheck.ts";
import { configFlag } from "./config-flag.ts";

const SLOW_TESTS_NAMED = 10;

export function define(command: Command): void {
  command
    .description("report every mistake in the configuration")
    .addOption(configFlag())
    .action(async ({ config: dir }: { config: string }) => {
      const config = await loadConfig(dir);
      const { tests, actions, maintenance } = config;
      const counts = [count(tests, "test"), count(actions, "action"), count(maintenance, "maintenance window")];
      console.log(`${dir} is valid: ${counts.join(", ")}`);
      for (const note of notesOn(config)) console.log(`Note: ${note}`);
    });
}

function* notesOn({ tests: all, actions }: Config): Generator<string> {
  const paused = all.filter(({ enabled }) => !enabled);
  if (paused[0]) yield `${count(paused, "test")} with enabled: false will not run, such as "${paused[0].name}".`;

  const tests = all.filter(({ enabled }) => enabled);
  const silent = tests.filter((test) => test.actions.length === 0);
  if (silent[0])
    yield `${count(silent, "test")} without actions will alert nobody of an outage, such as "${silent[0].name}".`;

  const slow = tests.map((test) => ({ test, ms: timeToAlert(test, actions) })).filter(({ ms }) => ms > HOUR);
  for (const { test, ms } of slow.slice(0, SLOW_TESTS_NAMED)) {
    yield (
      `"${test.name}" can take ${formatDuration(ms)} from its first failure to its alert. ` +
      "To hear sooner, set recheckAfter, or lower failAfter, after or groupWait."
    );
  }
  if (slow.length > SLOW_TESTS_NAMED) yield `${slow.length - SLOW_TESTS_NAMED} more can take over an hour.`;
}

function timeToAlert(test: Test, actions: Action[]): number {
  const waits = test.actions.map(({ action, after }) => after + actions.find(({ name }) => name === action)!.groupWait);
  // A heartbeat has its test run as soon as its verdict changes.
  const isPrompt = test.checks.every(({ type }) => type === "heartbeat");
  return waits.length === 0 ? 0 : (isPrompt ? 0 : timeToConfirm(test, Date.now())) + Math.min(...waits);
}

function count(items: unknown[], noun: string): string {
  return `${items.length} ${noun}${items.length === 1 ? "" : "s"}`;
}
