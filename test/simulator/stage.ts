// Real engines on virtual time for a test with a script of its own, in which minutes and restarts cost next to nothing.
import { recordingLog } from "../support/alerts.ts";
import { setupWith } from "../support/cases.ts";
import { randomStream } from "../support/random.ts";
import { SimulatedDatabase } from "./database.ts";
import { Replica } from "./replica.ts";
import { EPOCH } from "./scenario.ts";
import { VirtualTime } from "./time.ts";

const CHAT = { name: "chat", type: "webhook", url: "http://127.0.0.1/", groupWait: "0s", groupInterval: "0s" };

/** `outcomeOf` gives the status of a run, and perhaps more, from the name of its test. */
export async function startReplicas(postgres, { count, tests, outcomeOf, linkFault = () => undefined }) {
  await postgres.reset(EPOCH);
  const time = new VirtualTime();
  const wallClockOf = () => EPOCH + time.now;
  const [told, pings] = [[], []];
  const database = new SimulatedDatabase(postgres, time, wallClockOf, randomStream(1, "timing"));
  const scene = {
    time,
    database,
    wallClockOf,
    history: { pings, absences: [] },
    logOf: recordingLog,
    network: { linkFault },
    run: async (_, clock, { name }) => ({
      startedAt: clock.now(),
      durationMs: 0,
      message: "",
      failures: [],
      ...outcomeOf(name),
    }),
    async perform(_, __, { alerts }) {
      told.push(...alerts.map(({ kind, incident }) => `${kind} ${incident.test.name}`));
      return {};
    },
  };
  const replicas = Array.from({ length: count }, (_, index) => new Replica(scene, index));
  function configure(...entries) {
    const { config } = setupWith(
      entries.map((keys) => ({ every: "5s", actions: ["chat"], ...keys })),
      [CHAT],
    );
    for (const replica of replicas) replica.reconfigure(config);
  }
  configure(...tests);
  for (const replica of replicas) replica.start();
  return { told, pings, replicas, database, configure, pass: (seconds) => time.runUntil(time.seconds + seconds) };
}
