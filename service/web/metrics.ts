import { setTimeout as sleep } from "node:timers/promises";
import type { Handler } from "hono";
import { STANDINGS } from "../alerting/standing.ts";
import { SECOND } from "../base/duration.ts";
import { RATE_WINDOW_DAYS } from "../mail/rates.ts";
import { settledWithin } from "../net/deadline.ts";
import type { Engine } from "../runtime/engine.ts";
import { feedbackCounts, mailRates } from "../store/feedback/reports.ts";
import { countSuppressions } from "../store/feedback/suppressions.ts";
import { outboxBacklog } from "../store/notifications.ts";
import { type Board, sharedBoard, type Snapshot } from "./board.ts";
import type { Web } from "./context.ts";
import { byLabel, CONTENT_TYPE, counter, gauge, Histogram, linesOf, type Metric, type Sample } from "./prometheus.ts";
import { countStates } from "./state.ts";

/** Well within Prometheus's default of ten seconds for a scrape. */
const DATABASE_PATIENCE = 5 * SECOND;
const LINES_PER_TURN = 2000;
/** Nobody is waiting for a scrape, so it leaves the processor to the checks and the pages. */
const PAUSE_MS = 10;

export function metricsHandler(web: Web): Handler {
  const counted = countEvents(web.engine);
  return async (c) => {
    const stored = web.engine.unready
      ? undefined
      : await settledWithin(storedMetrics(web), DATABASE_PATIENCE).catch(() => undefined);
    const metrics = [...processMetrics(web.engine, stored !== undefined), ...counted(), ...(stored ?? [])];
    return c.body(await render(metrics), 200, { "content-type": CONTENT_TYPE });
  };
}

/** In pieces: with thousands of tests the whole takes long enough to make checks late. */
async function render(metrics: Metric[]): Promise<string> {
  const pieces = [];
  const lines = [];
  for (const metric of metrics) {
    for (const line of linesOf(metric)) {
      if (lines.push(line) < LINES_PER_TURN) continue;
      pieces.push(lines.splice(0).join(""));
      await sleep(PAUSE_MS);
    }
  }
  return [...pieces, ...lines].join("");
}

/** A run costs a few additions here. Whatever is per test is read when it is asked for. */
function countEvents(engine: Engine): () => Metric[] {
  const runs = { pass: 0, fail: 0, unknown: 0 };
  const skips = { late: 0, overlap: 0 };
  const attempts = { sent: 0, retry: 0, failed: 0, skipped: 0 };
  const lag = new Histogram([0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2]);
  engine.on("start", (lagMs) => lag.observe(Math.max(0, lagMs) / SECOND));
  engine.on("result", (_, { status }) => runs[status]++);
  engine.on("skip", (reason, slots) => (skips[reason] += slots));
  engine.on("delivery", (_, { status }) => attempts[status === "pending" ? "retry" : status]++);
  return () => [
    counter("watchpost_runs_total", "Runs by this process.", byLabel("status", runs)),
    counter("watchpost_skipped_runs_total", "Slots in which this process started no run.", byLabel("reason", skips)),
    counter("watchpost_delivery_attempts_total", "Attempts at alerts by this process.", byLabel("outcome", attempts)),
    lag.metric("watchpost_schedule_lag_seconds", "How long after its due time a run started."),
  ];
}

function processMetrics(engine: Engine, databaseUp: boolean): Metric[] {
  const { user, system } = process.cpuUsage();
  const { standings, unheard } = engine.standings();
  const counts = Object.fromEntries(
    STANDINGS.map((one) => [one.replace(" ", "_"), standings.filter(({ standing }) => standing === one).length]),
  );
  return [
    gauge("watchpost_database_up", "Whether this scrape could read the database.", Number(databaseUp)),
    gauge(
      "watchpost_stuck",
      "Whether this process fails to run tests, or to tell anyone of one.",
      engine.stuck ? 1 : 0,
    ),
    gauge("watchpost_recipients", "Recipients of this process's open incidents.", byLabel("standing", counts)),
    gauge("watchpost_unheard", "Tests and troubles of this process that are untold, with nobody knowing.", unheard),
    counter("process_cpu_seconds_total", "CPU time of this process.", (user + system) / 1e6),
    gauge("process_resident_memory_bytes", "Resident memory of this process.", process.memoryUsage.rss()),
    gauge("process_start_time_seconds", "When this process started.", performance.timeOrigin / SECOND),
  ];
}

async function storedMetrics(web: Web): Promise<Metric[]> {
  return [...testMetrics(await sharedBoard(web)), ...(await outboxMetrics(web)), ...(await mailMetrics(web))];
}

function testMetrics({ snapshots, troubles }: Board): Metric[] {
  type Read = (snapshot: Snapshot) => number | boolean | undefined;
  function* samplesOf(read: Read): Generator<Sample> {
    for (const snapshot of snapshots) {
      const value = read(snapshot);
      if (value !== undefined) yield [Number(value), { test: snapshot.test.name }];
    }
  }
  const perTest = (name: string, help: string, read: Read) => gauge(`watchpost_test_${name}`, help, samplesOf(read));
  return [
    gauge("watchpost_tests", "Tests by state.", byLabel("state", countStates(snapshots))),
    gauge("watchpost_troubles", "Open troubles of the monitor's own.", troubles.length),
    perTest("up", "Whether it is up; absent if unknown or paused.", ({ state }) =>
      ["unknown", "waiting", "paused"].includes(state) ? undefined : state === "up" || state === "degraded",
    ),
    perTest("degraded", "Whether it is up, with warnings.", ({ state }) => state === "degraded"),
    // Only for those that are, as thousands of zeros would lengthen every scrape.
    perTest("paused", "1 if it is paused; absent otherwise.", ({ state }) => state === "paused" || undefined),
    perTest("incident_open", "Whether it has an open incident.", ({ state }) => state === "down"),
    perTest("silenced", "Whether it is silenced or in maintenance.", (one) => Boolean(one.silence ?? one.maintenance)),
    perTest(
      "duration_seconds",
      "How long its latest run took.",
      ({ lastRun }) => lastRun && seconds(lastRun.durationMs),
    ),
    perTest(
      "last_run_timestamp_seconds",
      "When that run began.",
      ({ lastRun }) => lastRun && seconds(lastRun.startedAt),
    ),
  ];
}

async function outboxMetrics({ database, engine }: Web): Promise<Metric[]> {
  const backlog = new Map((await outboxBacklog(database)).map((row) => [row.action, row]));
  const now = database.clock.shared();
  const depths: Sample[] = [];
  const ages: Sample[] = [];
  for (const action of new Set([...engine.setup.config.actions.map(({ name }) => name), ...backlog.keys()])) {
    const { waiting = 0, oldestAt = now } = backlog.get(action) ?? {};
    depths.push([waiting, { action }]);
    ages.push([seconds(Math.max(0, now - oldestAt)), { action }]);
  }
  return [
    gauge("watchpost_outbox_depth", "Alerts that wait to be delivered.", depths),
    gauge("watchpost_outbox_oldest_age_seconds", "How long the oldest of them has waited.", ages),
  ];
}

async function mailMetrics({ database }: Web): Promise<Metric[]> {
  const events: Record<string, number> = { delivered: 0, delayed: 0, bounced: 0, complained: 0 };
  for (const { kind, count } of await feedbackCounts(database)) events[kind] = count;
  const rates = await mailRates(database);
  const window = `in the last ${RATE_WINDOW_DAYS} days`;
  return [
    gauge("watchpost_feedback_events", `Mail events ${window}.`, byLabel("kind", events)),
    ...rates.map(({ name, rate }) => gauge(`watchpost_mail_${name}_ratio`, `The ${name} rate ${window}.`, rate)),
    gauge("watchpost_suppressions", "Addresses that get no mail.", await countSuppressions(database)),
  ];
}

const seconds = (ms: number) => Math.round(ms * 1000) / 1e6;
