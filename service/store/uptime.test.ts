import assert from "node:assert/strict";
import { after, test } from "node:test";
import { startPostgres } from "../../test/support/postgres.ts";
import { DAY, HOUR, MINUTE, SECOND } from "../base/duration.ts";
import { Database } from "./database.ts";
import { migrate } from "./migrate.ts";
import { addResults } from "./results.ts";
import { rollUp } from "./roll-up.ts";
import { registerTests } from "./tests.ts";
import { recordMaintenance } from "./timeline.ts";
import { series, tallies } from "./uptime.ts";

const postgres = await startPostgres({ timezone: "Asia/Kolkata" });
const database = new Database({ connectionString: await postgres.createDatabase() });
after(() => database.close().then(postgres.close));
await migrate(database);

const NOW = Date.UTC(2024, 5, 15, 12, 25);
const ago = (minutes) => NOW - minutes * MINUTE;
const schedule = (name) => ({ name, every: MINUTE });
const tallyOf = async (name, range = "24h", now = NOW) =>
  (await tallies(database, [schedule(name)], range, now)).get(name);
const minutesOf = async (...what) => {
  const { upMs, degradedMs, downMs, maintenanceMs } = await tallyOf(...what);
  return [upMs, degradedMs, downMs, maintenanceMs].map((ms) => ms / MINUTE);
};

/** Each run is `[minutes ago, status, minutes for which it may stand]`. */
async function store(test, ...runs) {
  await registerTests(database, [test]);
  const resultOf = ([minutes, status, stands = 1000]) => ({
    test,
    status: status === "warn" ? "pass" : status,
    startedAt: ago(minutes),
    standsUntil: ago(minutes - stands),
    durationMs: 10,
    message: status === "pass" ? "" : status,
    failures: [],
  });
  await addResults(database, runs.map(resultOf));
}

test("an outage counts by its length, however many runs fall into it and however they are stored", async () => {
  const rechecks = Array.from({ length: 30 }, (_, index) => [20 - index / 10, "fail"]);
  await store("hangs", [40, "pass"], [20, "fail"], [10, "pass"]);
  for (const run of [[40, "pass"], ...rechecks, [10, "pass"], [10, "pass"], [9, "pass"]]) await store("rechecked", run);
  for (const name of ["hangs", "rechecked"]) {
    for (const range of ["24h", "30d", "1y"]) assert.equal((await tallyOf(name, range)).uptime, 0.75);
  }
});

test("degraded time is up, and unknown runs and time without runs are neither", async () => {
  await store("gaps", [60, "pass", 5], [30, "warn"], [20, "unknown"], [10, "fail", 2]);
  assert.deepEqual(await minutesOf("gaps"), [15, 10, 2, 0]);
  const points = await series(database, schedule("gaps"), "24h", NOW);
  assert.deepEqual(
    points.slice(-7).map(({ uptime }) => uptime),
    [1, undefined, undefined, 1, 1, 0, undefined],
  );
  assert.equal(points.length, 144);
});

test("a verdict from before the range counts from the range's start", async () => {
  await store("steady", [3 * 24 * 60, "pass", 1e6]);
  assert.deepEqual(await minutesOf("steady"), [24 * 60 + 25, 0, 0, 0]);
});

test("maintenance counts for neither side, until it ends or is called off", async () => {
  await store("planned", [60, "pass"], [45, "fail"], [15, "pass"]);
  const window = (until) => ({ name: "upgrade", tests: ["planned"], until });
  await recordMaintenance(database, ago(50), [window(ago(0))]);
  await recordMaintenance(database, ago(40), [window(ago(0)), window(ago(30))]);
  await recordMaintenance(database, ago(20), []);
  assert.deepEqual(await minutesOf("planned"), [25, 0, 5, 30]);
});

test("verdicts from before the clock was set back do not come true later", async () => {
  const inMinutes = (minutes) => (NOW - Date.now()) / MINUTE - minutes;
  await store("stepped", [inMinutes(60), "fail"]);
  await store("stepped", [inMinutes(0), "pass"]);
  assert.equal((await tallyOf("stepped", "24h", Date.now() + 2 * HOUR)).uptime, 1);
});

test("runs of which only the counts are known keep their figure, and then weigh an interval each", async () => {
  await store("old", [50, "pass"], [49, "pass"], [48, "pass"], [47, "fail"]);
  await database.query(`UPDATE result_batches SET timed = false WHERE id = (SELECT max(id) FROM result_batches);
    DELETE FROM verdicts USING tests WHERE id = test_id AND name = 'old';
    UPDATE latest_results SET stands_until = NULL FROM tests WHERE id = test_id AND name = 'old'`);
  assert.equal((await tallyOf("old")).uptime, 0.75);
  await store("old", [4, "pass"]);
  await rollUp(database, Date.now() + DAY + SECOND);
  for (const range of ["24h", "1y"]) assert.equal((await tallyOf("old", range)).uptime, 7 / 8);
  const points = await series(database, schedule("old"), "24h", NOW);
  assert.deepEqual(
    points.flatMap(({ uptime }) => uptime ?? []),
    [0.75, 1],
  );
});
