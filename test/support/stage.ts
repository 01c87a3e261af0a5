import { loadConfig } from "../../service/config/load.ts";
import { SimulatedDatabase } from "../simulator/database.ts";
import { Replica } from "../simulator/replica.ts";
import { EPOCH } from "../simulator/scenario.ts";
import { VirtualTime } from "../simulator/time.ts";
import { randomStream } from "./random.ts";
import { configDir } from "./service.ts";

const DEFAULTS = { every: "2s", failAfter: 2, flapping: false, actions: "hook", warnActions: "hook" };
const HOOK = { name: "hook", type: "webhook", url: "http://127.0.0.1/", groupWait: "0s", groupInterval: "0s" };
const directory = configDir({});

/**
 * The real engine and database in virtual time, for a story that is written out instead of drawn. A test's `tags` name
 * its target, which is down while it is in `down` and degraded while it is in `slow`.
 */
export async function startStage(postgres, tests, replicaCount = 1) {
  await postgres.reset(EPOCH);
  const time = new VirtualTime();
  const now = () => EPOCH + time.now;
  const database = new SimulatedDatabase(postgres, time, now, randomStream(1, "timing"));
  const [down, slow, runs, told] = [new Set(), new Set(), [], []];
  const quiet = () => {};
  const scene = {
    time,
    database,
    history: { pings: [], absences: [] },
    wallClockOf: now,
    logOf: () => ({ debug: quiet, info: quiet, warn: quiet, error: quiet }),
    network: { linkFault: quiet },
    async run(process, clock, { name, tags: [target] }) {
      runs.push(name);
      await process.wait(5);
      const failures = down.has(target) || slow.has(target) ? [{ check: "GET", message: "no" }] : [];
      const status = down.has(target) ? "fail" : "pass";
      return { status, startedAt: clock.now(), durationMs: 5, message: failures[0]?.message ?? "", failures };
    },
    async perform(_process, _action, { alerts }) {
      for (const { kind, incident } of alerts.filter(({ incident }) => !incident.title)) {
        const end = incident.paused ? "paused" : incident.closeReason;
        told.push(`${incident.test.name} ${kind === "recovery" ? end : incident.warning ? "degraded" : "down"}`);
      }
      return {};
    },
  };
  const replicas = Array.from({ length: replicaCount }, (_, index) => new Replica(scene, index));
  const pass = (seconds) => time.runUntil(time.seconds + seconds);

  async function configure(entries, some = replicas) {
    const written = entries.map((entry) => ({ tags: entry.name, checks: [{ type: "succeed" }], ...entry }));
    directory.write({ defaults: DEFAULTS, tests: written, actions: [HOOK] });
    const config = await loadConfig(directory.path, {});
    for (const replica of some) replica.reconfigure(config);
  }

  async function restart(entries, replica = replicas[0]) {
    replica.strike({ mode: "stops", for: 2 });
    await pass(1);
    await configure(entries, [replica]);
  }

  await configure(tests);
  for (const replica of replicas) replica.start();
  const sql = { clock: { now, shared: now }, query: postgres.query };
  /** What has been told since the last call. */
  const news = () => told.splice(0).sort();
  return { down, slow, runs, news, replicas, database, sql, pass, configure, restart };
}
