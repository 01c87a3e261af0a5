import type { Command } from "commander";
import type { z } from "zod";
import { formatDuration } from "../base/duration.ts";
import { UserError } from "../base/errors.ts";
import { selects } from "../schedule/selector.ts";
import type { incidentAnswer } from "../web/api/incidents.ts";
import type { testAnswer } from "../web/api/tests.ts";
import { noSuchTestAmong } from "../web/no-such-test.ts";
import { countStates, STATES } from "../web/state.ts";
import { ApiClient, type ClientFlags, withClientFlags } from "./api-client.ts";
import { table } from "./table.ts";

type TestAnswer = z.output<typeof testAnswer>;
type IncidentAnswer = z.output<typeof incidentAnswer>;

export function define(command: Command): void {
  withClientFlags(command)
    .description("show the state of a running service's tests; exits with 1 if anything is down")
    .argument("[names...]", "the tests to show, where * stands for any text (default: all)")
    .option("--tag <tag>", "only tests with this tag")
    .action(status);
}

async function status(names: string[], flags: ClientFlags & { tag?: string }): Promise<void> {
  const api = new ApiClient(flags);
  const tests = pick(await api.list<TestAnswer>("/tests", { tag: flags.tag }), names);
  if (flags.tag && tests.length === 0) throw new UserError(`No test has the tag "${flags.tag}".`);
  tests.sort((a, b) => STATES.indexOf(a.state) - STATES.indexOf(b.state));
  const open = names.length > 0 || flags.tag ? [] : await api.list<IncidentAnswer>("/incidents", { state: "open" });
  const troubles = open.filter(({ title }) => title);

  console.log(flags.json ? JSON.stringify(tests, null, 2) : report(tests));
  for (const { test, title, message, standings } of troubles) {
    console.error(
      table([["TROUBLE", test, `${title}: ${message}`], ...standingLines(standings).map((line) => ["", "", line])]),
    );
  }
  if (troubles.length > 0 || tests.some(({ state }) => state === "down")) process.exitCode = 1;
}

function pick(tests: TestAnswer[], names: string[]): TestAnswer[] {
  const unknown = names.find((name) => !tests.some((test) => selects({ tests: [name] }, test)));
  if (unknown === undefined) return tests.filter((test) => selects({ tests: names }, test));
  throw new UserError(noSuchTestAmong(tests, unknown, "give no name to see them all"));
}

function report(tests: TestAnswer[]): string {
  if (tests.length === 0) return "No tests are configured.";
  const rows = tests.flatMap((test) => [
    [test.state === "down" ? "DOWN" : test.state, test.name, remarksOn(test)],
    ...standingLines(test.incident?.standings).map((line) => ["", "", line]),
  ]);
  const counts = Object.entries(countStates(tests)).filter(([, count]) => count > 0);
  return `${table(rows)}\n\n${counts.map(([state, count]) => `${count} ${state}`).join(", ")}`;
}

/** A line for all who stand alike. */
function standingLines(standings: IncidentAnswer["standings"]): string[] {
  if (standings?.length === 0) return ["no action can tell anyone of it"];
  const groups = new Map<string, string[]>();
  for (const { action, recipient, standing, reason, until } of standings ?? []) {
    const time = until && (standing === "held" ? ` for ${age(until)}` : `, at the very latest in ${age(until)}`);
    const key = `${standing === "untold" ? "UNTOLD" : standing}${time ?? ""}\n${reason ? ` (${reason})` : ""}`;
    groups.set(key, [...(groups.get(key) ?? []), recipient || action]);
  }
  return [...groups].map(([key, names]) => key.replace("\n", () => `: ${[...new Set(names)].join(", ")}`));
}

const age = (time: string) => formatDuration(Math.abs(Date.now() - Date.parse(time)));

function remarksOn({ state, lastResult, incident, silencedUntil, maintenance }: TestAnswer): string {
  if (state === "paused") return lastResult ? `last run ${age(lastResult.startedAt)} ago` : "";
  const notes = [
    incident && `for ${age(incident.since)}`,
    incident?.flapping && "flapping",
    incident?.acknowledgedBy && `acknowledged by ${incident.acknowledgedBy}`,
    (state === "up" || state === "degraded") && lastResult && formatDuration(lastResult.durationMs),
    state === "unknown" && (lastResult ? `last run ${age(lastResult.startedAt)} ago` : "not run yet"),
    silencedUntil && `silenced for ${age(silencedUntil)}`,
    maintenance && `in maintenance (${maintenance})`,
  ];
  return [notes.filter(Boolean).join(", "), incident?.message ?? lastResult?.message].filter(Boolean).join(": ");
}
