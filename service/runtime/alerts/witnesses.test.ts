// Real engines on the simulator's stage, where minutes and restarts cost next to nothing.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { connectPostgres, SimulatedDatabase } from "../../../test/simulator/database.ts";
import { Replica } from "../../../test/simulator/replica.ts";
import { EPOCH } from "../../../test/simulator/scenario.ts";
import { VirtualTime } from "../../../test/simulator/time.ts";
import { recordingLog } from "../../../test/support/alerts.ts";
import { setupWith } from "../../../test/support/cases.ts";
import { startPostgres } from "../../../test/support/postgres.ts";
import { randomStream } from "../../../test/support/random.ts";

const server = await startPostgres();
const postgres = await connectPostgres(await server.createDatabase());
after(() => postgres.client.end().then(server.close));

const configOf = (...tests) =>
  setupWith(
    tests.map((keys) => ({ every: "5s", actions: ["chat"], ...keys })),
    [{ name: "chat", type: "webhook", url: "http://127.0.0.1/", groupWait: "0s", groupInterval: "0s" }],
  ).config;

const FAULTS = {
  blind: { status: "unknown" },
  network: { status: "fail", unanswered: [{ remote: true }] },
};

/** The test `far` meets the fault until `state.mended`, and `near` never does. It is told by the time that this returns. */
async function stage(trouble, count, far = {}) {
  await postgres.reset(EPOCH);
  const time = new VirtualTime();
  const wallClockOf = () => EPOCH + time.now;
  const [state, told, history] = [{ mended: false }, [], { pings: [], absences: [] }];
  const scene = {
    time,
    history,
    wallClockOf,
    database: new SimulatedDatabase(postgres, time, wallClockOf, randomStream(1, "timing")),
    logOf: recordingLog,
    network: { linkFault: () => (state.mended ? undefined : "no link") },
    async run(_, clock, { name }) {
      const outcome = name === "near" || state.mended ? { status: "pass" } : FAULTS[trouble];
      return { startedAt: clock.now(), durationMs: 0, message: "", failures: [], ...outcome };
    },
    async perform(_, __, { alerts }) {
      told.push(...alerts.map(({ kind, incident }) => `${kind} ${incident.test.name}`));
      return {};
    },
  };
  const replicas = Array.from({ length: count }, (_, index) => new Replica(scene, index));
  for (const replica of replicas) {
    replica.reconfigure(configOf({ name: "near" }, { name: "far", ...far }));
    replica.start();
  }
  const pass = (seconds) => time.runUntil(time.seconds + seconds);
  await pass(35);
  assert.deepEqual(told.splice(0), [`failure watchpost:${trouble}`]);
  history.pings.length = 0;
  return { state, told, pings: history.pings, replicas, pass };
}

for (const trouble of Object.keys(FAULTS)) {
  for (const [count, mode] of [
    [1, "stops"],
    [2, "crashes"],
  ]) {
    test(`${trouble} stays open, without pings, while each of ${count} ${mode}, and ends with its cause`, async () => {
      const { state, told, pings, replicas, pass } = await stage(trouble, count);
      for (const replica of replicas) {
        replica.strike({ mode, for: 2 });
        await pass(35);
      }
      assert.deepEqual([told, pings], [[], []]);
      state.mended = true;
      replicas[0].strike({ mode, for: 2 });
      await pass(35);
      assert.deepEqual(told, [`recovery watchpost:${trouble}`]);
      assert.ok(pings.length > 0);
    });
  }
}

test("database stays open across a restart while the tables for sending take no writes", async () => {
  const { state, told, replicas, pass } = await stage("blind", 1);
  const refuse = (table) => postgres.query(`ALTER TABLE ${table} ADD CONSTRAINT refuses CHECK (false) NOT VALID`);
  const mend = (table) => postgres.query(`ALTER TABLE ${table} DROP CONSTRAINT refuses`);
  await refuse("lanes");
  state.mended = true;
  await pass(30);
  assert.ok(told.includes("failure watchpost:database"));
  told.length = 0;
  // Storing what was sent meanwhile writes nothing to this one.
  await refuse("transports");
  await mend("lanes");
  replicas[0].strike({ mode: "crashes", for: 1 });
  await pass(40);
  assert.deepEqual(told, []);
  await mend("transports");
  await pass(20);
  assert.deepEqual(told, ["recovery watchpost:database"]);
});

test("a witness is followed through a rename, and one that is paused is not waited for", async () => {
  const { told, replicas, pass } = await stage("blind", 1);
  const restartWith = (far) => {
    replicas[0].strike({ mode: "crashes", for: 1 });
    replicas[0].reconfigure(configOf({ name: "near" }, { name: "remote", renamedFrom: "far", ...far }));
    return pass(40);
  };
  await restartWith({});
  assert.ok(!told.includes("recovery watchpost:blind"));
  await restartWith({ enabled: false });
  assert.equal(told.at(-1), "recovery watchpost:blind");
});

test("a network that is seen to come back needs no run", async () => {
  const { state, told, pass } = await stage("network", 1, { every: undefined, cron: "10 0 12 * * *" });
  state.mended = true;
  await pass(8);
  assert.deepEqual(told, ["recovery watchpost:network"]);
});
