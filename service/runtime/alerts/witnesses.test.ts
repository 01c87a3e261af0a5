import assert from "node:assert/strict";
import { after, test } from "node:test";
import { connectPostgres } from "../../../test/simulator/database.ts";
import { startReplicas } from "../../../test/simulator/stage.ts";
import { startPostgres } from "../../../test/support/postgres.ts";
import { NETWORK_TROUBLE } from "../runs/network-watch.ts";
import { Witnesses } from "./witnesses.ts";

const server = await startPostgres();
const postgres = await connectPostgres(await server.createDatabase());
after(() => postgres.client.end().then(server.close));

const FAULTS = {
  blind: { status: "unknown" },
  network: { status: "fail", unanswered: [{ remote: true }] },
};

/** The test `far` meets the fault until `state.mended`, and `near` never does. It is told by the time that this returns. */
async function stage(trouble, count, far = {}) {
  const state = { mended: false };
  const scene = await startReplicas(postgres, {
    count,
    tests: [{ name: "near" }, { name: "far", ...far }],
    outcomeOf: (name) => (name === "near" || state.mended ? { status: "pass" } : FAULTS[trouble]),
    linkFault: () => (state.mended ? undefined : "no link"),
  });
  await scene.pass(35);
  assert.deepEqual(scene.told.splice(0), [`failure watchpost:${trouble}`]);
  scene.pings.length = 0;
  return { ...scene, state };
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
  const { told, replicas, configure, pass } = await stage("blind", 1);
  const restartWith = (far) => {
    replicas[0].strike({ mode: "crashes", for: 1 });
    configure({ name: "near" }, { name: "remote", renamedFrom: "far", ...far });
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

test("the end of our network's fault counts for a target that stays down, whichever is seen first", () => {
  const witnesses = new Witnesses({ watched: new Map([["shop", {}]]) });
  const refused = { status: "fail", unanswered: [{ remote: true }] };
  witnesses.ran("shop", { status: "unknown", excused: true });
  witnesses.ran("shop", refused);
  assert.deepEqual(witnesses.cleared(NETWORK_TROUBLE, ["shop"]), []);
  witnesses.networkIsBack();
  witnesses.ran("shop", refused);
  assert.deepEqual(witnesses.cleared(NETWORK_TROUBLE, ["shop"]), ["shop"]);
});
