import assert from "node:assert/strict";
import { after, test } from "node:test";
import { HOUR } from "../service/base/duration.ts";
import { recentResults } from "../service/store/history.ts";
import { listIncidents } from "../service/store/incident-reads.ts";
import { acknowledge } from "../service/store/incidents.ts";
import { rollUp } from "../service/store/roll-up.ts";
import { addSilence } from "../service/store/silences.ts";
import { tallies } from "../service/store/uptime.ts";
import { connectPostgres } from "./simulator/database.ts";
import { startPostgres } from "./support/postgres.ts";
import { startStage } from "./support/stage.ts";

const server = await startPostgres();
const postgres = await connectPostgres(await server.createDatabase());
after(() => postgres.client.end().then(() => server.close()));

const STORE = { name: "store" };
const SHOP = { name: "shop", renamedFrom: "store", tags: "store" };

/** With `store` down, and that told. */
async function outage(tests = [STORE], replicas = 1) {
  const stage = await startStage(postgres, tests, replicas);
  stage.down.add("store");
  await stage.pass(8);
  assert.deepEqual(stage.news(), ["store down"]);
  return stage;
}

async function assertRecovers(stage, ...expected) {
  assert.deepEqual(stage.news(), []);
  stage.down.clear();
  stage.slow.clear();
  await stage.pass(5);
  assert.deepEqual([stage.news(), stage.database.errors], [expected, []]);
}

const resultsOf = async ({ sql }, name) => (await recentResults(sql, [name], { limit: 999 })).get(name).length;
const incidentsOf = ({ sql }, name) => listIncidents(sql, { test: name, limit: 9 });
const tallyOf = async ({ sql }, name) => (await tallies(sql, [{ name }], "24h")).get(name);
const silence = ({ sql }, ...tests) =>
  addSilence(sql, { tests, tags: [], reason: "", createdBy: "ops", endsAt: sql.clock.now() + HOUR });

for (const how of ["configure", "restart"]) {
  test(`a renamed test keeps its results, incident and acknowledgement: ${how}`, async () => {
    const stage = await outage();
    const [{ id }] = await incidentsOf(stage, "store");
    await acknowledge(stage.sql, [id], "ops");
    await stage[how]([SHOP]);
    await stage.pass(10);
    assert.partialDeepStrictEqual(await incidentsOf(stage, "shop"), [{ id, acknowledgedBy: "ops" }]);
    assert.ok(stage.runs.includes("shop") && (await resultsOf(stage, "shop")) >= stage.runs.length - 1);
    await assertRecovers(stage, "shop recovered");
  });
}

test("a renamed test keeps its warning and its silences", async () => {
  const stage = await startStage(postgres, [STORE, { name: "a" }, { name: "web-1" }]);
  await silence(stage, "a");
  await silence(stage, "web-*");
  stage.slow.add("store");
  stage.down.add("a").add("web-1");
  await stage.pass(8);
  assert.deepEqual(stage.news(), ["store degraded"]);
  await stage.configure([
    SHOP,
    { name: "b", renamedFrom: "a", tags: "a" },
    { name: "c", renamedFrom: "web-1", tags: "a" },
  ]);
  await stage.pass(12);
  await assertRecovers(stage, "shop recovered");
});

test("while replicas disagree on a name, the test runs under one of them and alerts nobody", async () => {
  const stage = await outage([STORE], 2);
  const [first, second] = stage.replicas;
  const runsAs = async (name) => {
    await stage.pass(8);
    stage.runs.length = 0;
    await stage.pass(4);
    assert.deepEqual([...new Set(stage.runs)], [name]);
  };
  await stage.configure([SHOP], [first]);
  await runsAs("store");
  await stage.configure([SHOP], [second]);
  await runsAs("shop");
  await stage.restart([STORE], second);
  await runsAs("shop");
  await stage.configure([STORE], [first]);
  await runsAs("store");
  await assertRecovers(stage, "store recovered");
});

test("the old name can be used again, at once or later, while the key stays", async () => {
  const stage = await outage();
  const other = { name: "store", tags: "other" };
  await stage.configure([SHOP, other]);
  await stage.pass(10);
  assert.deepEqual([stage.news(), await incidentsOf(stage, "store")], [[], []]);
  stage.down.add("other");
  await stage.restart([SHOP, other]);
  await stage.pass(12);
  assert.deepEqual(stage.news(), ["store down"]);
  await stage.configure([SHOP]);
  await stage.pass(36);
  assert.deepEqual(stage.news(), ["store removed"]);
  await assertRecovers(stage, "shop recovered");
});

test("two tests can swap their names", async () => {
  const stage = await outage([STORE, { name: "shop" }]);
  await stage.configure([SHOP, { name: "store", renamedFrom: "shop", tags: "shop" }]);
  await stage.pass(10);
  await assertRecovers(stage, "shop recovered");
});

test("a key that is added late joins the two histories, and both incidents get their end", async () => {
  const stage = await outage();
  await stage.configure([{ name: "shop", tags: "store" }]);
  await stage.pass(8);
  await rollUp(stage.sql, stage.sql.clock.now() + HOUR);
  await stage.pass(4);
  assert.deepEqual(stage.news(), ["shop down"]);
  await stage.configure([SHOP]);
  await stage.pass(10);
  const { failed, downMs } = await tallyOf(stage, "shop");
  assert.ok(failed >= stage.runs.length - 1 && (await resultsOf(stage, "shop")) === failed);
  assert.ok(downMs > 27_000 && downMs <= 30_000, String(downMs));
  await assertRecovers(stage, "shop recovered", "shop recovered");
});

test("a test takes nothing from one that goes on beside it", async () => {
  const stage = await outage([STORE, { name: "shop" }]);
  await stage.configure([STORE, { name: "shop", renamedFrom: "store" }]);
  await stage.pass(8);
  await assertRecovers(stage, "store recovered");
});

test("a rename while the database is down alerts nobody", async () => {
  const stage = await outage();
  stage.database.faults.add({ mode: "refuses" });
  await stage.pass(8);
  await stage.configure([SHOP]);
  await stage.pass(10);
  assert.ok(stage.runs.includes("shop"));
  stage.database.faults.clear();
  await stage.pass(10);
  assert.equal((await incidentsOf(stage, "shop")).length, 1);
  await assertRecovers(stage, "shop recovered");
});

test("an incident that a replica brings from before a rename goes to the new name", async () => {
  const stage = await startStage(postgres, [STORE], 2);
  await stage.pass(5);
  let owner;
  for (const replica of stage.replicas) replica.engine.on("result", () => (owner = replica));
  stage.database.faults.add({ mode: "refuses" });
  stage.down.add("store");
  await stage.pass(15);
  assert.deepEqual(stage.news(), ["store down"]);
  owner.strike({ mode: "crashes", for: 40 });
  stage.down.clear();
  stage.database.faults.clear();
  await stage.configure([SHOP]);
  await stage.pass(90);
  assert.deepEqual([stage.news(), (await incidentsOf(stage, "shop")).length], [["shop recovered"], 1]);
});

for (const how of ["configure", "restart"]) {
  test(`a paused test ends its incident, frees its dependant, and counts no time: ${how}`, async () => {
    const cart = { name: "cart", dependsOn: "store" };
    const stage = await outage([STORE, cart]);
    stage.down.add("cart");
    await stage.pass(8);
    await stage[how]([{ ...STORE, enabled: false }, cart]);
    await stage.pass(6);
    assert.deepEqual(stage.news(), ["cart down", "store paused"]);
    const before = await tallyOf(stage, "store");
    await stage.pass(how === "restart" ? 36 : 6);
    assert.deepEqual(await tallyOf(stage, "store"), before);
    assert.deepEqual(await stage.sql.query("SELECT name FROM tests WHERE retired_at IS NOT NULL"), []);

    const enabledAt = stage.sql.clock.now();
    await stage.configure([STORE, cart]);
    await stage.pass(6);
    assert.deepEqual(stage.news(), ["store down"]);
    assert.ok((await incidentsOf(stage, "store"))[0].since >= enabledAt);
    assert.ok((await tallyOf(stage, "store")).downMs <= before.downMs + 6000);
  });
}

test("a test runs for as long as any replica has it enabled", async () => {
  const stage = await outage([STORE], 2);
  const paused = [{ ...STORE, enabled: false }];
  for (const replica of stage.replicas) {
    await stage.configure(paused, [replica]);
    await stage.pass(4);
    stage.runs.length = 0;
    await stage.pass(4);
    assert.deepEqual([stage.runs.length > 0, stage.news()], [true, []]);
    await stage.configure([STORE]);
    await stage.pass(2);
  }
  await stage.configure(paused);
  await stage.pass(4);
  assert.deepEqual(stage.news(), ["store paused"]);
});
