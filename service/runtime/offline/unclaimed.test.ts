import assert from "node:assert/strict";
import { after, test } from "node:test";
import { connectPostgres } from "../../../test/simulator/database.ts";
import { startReplicas } from "../../../test/simulator/stage.ts";
import { startPostgres } from "../../../test/support/postgres.ts";

const server = await startPostgres();
const postgres = await connectPostgres(await server.createDatabase());
after(() => postgres.client.end().then(server.close));

const SHOP = { name: "shop" };
const STORE = { name: "store", renamedFrom: "shop" };

// The config when the database goes, its edits while that is away, and what is said from then on.
for (const [what, first, edits, expected] of [
  ["is renamed", SHOP, [STORE], ["recovery store"]],
  ["is renamed, and back", SHOP, [STORE, SHOP], ["recovery shop"]],
  ["gets its former name back", STORE, [SHOP], ["recovery shop"]],
  [
    "is paused, and enabled",
    SHOP,
    [{ ...SHOP, enabled: false }, SHOP],
    ["recovery shop", "failure shop", "recovery shop"],
  ],
]) {
  test(`without the database, one of two replicas goes on with a test that ${what}`, async () => {
    let status = "fail";
    const scene = { count: 2, tests: [SHOP], outcomeOf: () => ({ status }) };
    const { told, database, configure, pass } = await startReplicas(postgres, scene);
    const said = () => told.filter((word) => !word.includes("watchpost:"));
    await pass(30);
    configure(first);
    await pass(10);
    assert.deepEqual(told.splice(0), ["failure shop"]);

    database.faults.add({ mode: "refuses" });
    await pass(10);
    for (const edit of edits) {
      configure(edit);
      await pass(25);
    }
    status = "pass";
    await pass(15);
    assert.deepEqual(said(), expected);

    database.faults.clear();
    await pass(20);
    assert.deepEqual(said(), expected);
    const stored = "SELECT DISTINCT test, closed_at IS NULL AS open FROM incidents WHERE test !~ ':'";
    assert.deepEqual(await postgres.query(stored), [{ test: edits.at(-1).name, open: false }]);
    const withResults = "SELECT name FROM tests JOIN latest_results ON test_id = id";
    assert.deepEqual(await postgres.query(withResults), [{ name: edits.at(-1).name }]);
  });
}
