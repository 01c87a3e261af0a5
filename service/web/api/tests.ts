import { z } from "zod";
import { recentResults } from "../../store/history.ts";
import { series, tallies } from "../../store/uptime.ts";
import { matching, readBoard, readSnapshot, type Snapshot } from "../board.ts";
import type { Web } from "../context.ts";
import { pingsOf, runNow, testNamed } from "../operations.ts";
import { readStandings } from "../standings.ts";
import { nextRunAt, STATES } from "../state.ts";
import { instant, pageOf, pageQuery, toPage } from "./paging.ts";
import { defineRoute } from "./route.ts";
import { range, standings, text, timestamp } from "./values.ts";

const result = z.object({
  status: z.enum(["pass", "fail", "unknown"]).describe("unknown: the monitor could not do the run properly"),
  startedAt: timestamp,
  durationMs: z.number(),
  message: text.describe("For a pass, its warnings"),
});

export const testAnswer = z.object({
  name: z.string(),
  title: text.optional(),
  description: text.optional(),
  tags: z.array(z.string()),
  public: z.boolean(),
  state: z
    .enum(STATES)
    .describe(
      "down: an incident is open. failing: not yet. degraded: up, with warnings. unknown: no current result. waiting: never pinged. paused: not enabled",
    ),
  lastResult: result.optional(),
  nextRunAt: timestamp.optional().describe("Absent while it is paused"),
  incident: z
    .object({
      id: z.string(),
      since: timestamp,
      message: text,
      flapping: z.boolean(),
      acknowledgedBy: text.optional(),
      standings,
    })
    .optional(),
  silencedUntil: timestamp.optional(),
  maintenance: z.string().optional().describe("The name of the window that covers it now"),
});

const tally = z.object({
  passed: z.number(),
  failed: z.number(),
  unknown: z.number(),
  uptime: z.number().optional().describe("upMs among upMs and downMs, from 0 to 1. Absent without data"),
  upMs: z.number(),
  degradedMs: z.number().describe("A part of upMs"),
  downMs: z.number(),
  maintenanceMs: z.number().describe("Counts as neither up nor down"),
  meanMs: z.number().optional().describe("Of the runs that passed"),
  maxMs: z.number().optional(),
});

const ping = z.object({
  kind: z.enum(["success", "failure", "start", "log"]),
  at: timestamp,
  text,
  ranMs: z.number().optional().describe("The job's running time, if it pinged /start before"),
});

const nameParam = z.object({ name: z.string() });

async function describe(web: Web, snapshots: Snapshot[]): Promise<z.input<typeof testAnswer>[]> {
  const found = await readStandings(
    web,
    snapshots.flatMap(({ incident }) => incident?.id ?? []),
  );
  return snapshots.map(({ test, state, lastRun, incident, silence, maintenance }) => ({
    name: test.name,
    title: test.title,
    description: test.description,
    tags: test.tags,
    public: test.public,
    state,
    lastResult: lastRun,
    nextRunAt: test.enabled ? nextRunAt(test, web.database.clock.now()) : undefined,
    incident: incident && { ...incident, standings: found.get(incident.id) },
    silencedUntil: silence?.endsAt,
    maintenance: maintenance?.name,
  }));
}

export const testRoutes = [
  defineRoute({
    id: "listTests",
    method: "get",
    path: "/tests",
    summary: "The tests and their state, by name",
    query: z.object({
      state: z.enum(STATES).optional(),
      tag: z.string().optional(),
      search: z.string().optional().describe("Words in the name, title, description or tags"),
      ...pageQuery(z.string()),
    }),
    response: pageOf(testAnswer),
    async handle({ query }, web) {
      const { state, limit, cursor = "" } = query;
      const tests = web.engine.setup.config.tests
        .filter(matching(query))
        .filter(({ name }) => name > cursor)
        .sort((a, b) => (a.name < b.name ? -1 : 1));
      const { snapshots } = await readBoard(web, state ? tests : tests.slice(0, limit + 1));
      const wanted = snapshots.filter((snapshot) => !state || snapshot.state === state).slice(0, limit + 1);
      return toPage(await describe(web, wanted), limit, ({ name }) => name);
    },
  }),
  defineRoute({
    id: "getTest",
    method: "get",
    path: "/tests/:name",
    summary: "One test and its state",
    params: nameParam,
    response: testAnswer.extend({ pings: z.array(ping).optional().describe("Of a heartbeat, newest first") }),
    async handle({ params }, web) {
      const test = testNamed(web, params.name);
      const [described] = await describe(web, [await readSnapshot(web, test)]);
      return { ...described!, pings: await pingsOf(web, test) };
    },
  }),
  defineRoute({
    id: "listResults",
    method: "get",
    path: "/tests/:name/results",
    summary: "A test's runs, newest first",
    params: nameParam,
    query: z.object(pageQuery(instant)),
    response: pageOf(result),
    async handle({ params, query: { limit, cursor } }, web) {
      const { name } = testNamed(web, params.name);
      const results = await recentResults(web.database, [name], { limit: limit + 1, before: cursor });
      return toPage(results.get(name) ?? [], limit, ({ startedAt }) => startedAt);
    },
  }),
  defineRoute({
    id: "getUptime",
    method: "get",
    path: "/tests/:name/uptime",
    summary: "A test's uptime and latency over a range, in all and step by step",
    params: nameParam,
    query: z.object({ range: range.default("24h") }),
    response: tally.extend({ points: z.array(tally.extend({ from: timestamp, to: timestamp })) }),
    async handle({ params, query }, web) {
      const test = testNamed(web, params.name);
      const totals = await tallies(web.database, [test], query.range);
      return { ...totals.get(test.name)!, points: await series(web.database, test, query.range) };
    },
  }),
  defineRoute({
    id: "runTest",
    method: "post",
    path: "/tests/:name/run",
    summary: "Run a test now, on whichever replica has it",
    params: nameParam,
    status: 202,
    response: z.object({ requestedAt: timestamp }),
    async handle({ params }, web) {
      const requestedAt = web.database.clock.now();
      await runNow(web, params.name);
      return { requestedAt };
    },
  }),
];
