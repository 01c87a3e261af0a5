import assert from "node:assert/strict";
import { after, test } from "node:test";
import { startPostgres } from "../../test/support/postgres.ts";
import { DAY, HOUR, MINUTE, SECOND } from "../base/duration.ts";
import { Database } from "./database.ts";
import { lastFailure, latestResults, recentResults } from "./history.ts";
import { migrate } from "./migrate.ts";
import { addResults } from "./results.ts";
import { rollUp } from "./roll-up.ts";
import { registerTests } from "./tests.ts";
import { series, tallies } from "./uptime.ts";

// Half an hour off UTC, to show that periods do not follow the server's time zone.
const postgres = await startPostgres({ timezone: "Asia/Kolkata" });
const database = new Database({ connectionString: await postgres.createDatabase() });
after(() => database.close().then(postgres.close));
await migrate(database);

const NOW = Date.UTC(2024, 5, 15, 12, 25);
const run = (test, startedAt, status = "pass", durationMs = 10) => {
  const message = status === "pass" ? "" : `it's "${status}" at {${startedAt}}`;
  return { test, status, startedAt, durationMs, message, failures: status === "fail" ? [{ check: "c", message }] : [] };
};
const shown = ({ status, startedAt, durationMs, message }) => ({ status, startedAt, durationMs, message });
const pageOf = async (name, options) => (await recentResults(database, [name], options)).get(name);
const moveAll = () => rollUp(database, Date.now() + DAY);

async function store(...results) {
  await registerTests(database, [...new Set(results.map(({ test }) => test))]);
  await addResults(database, results);
}

/** Nobody can tell whether results have been rolled up yet. */
async function beforeAndAfterMoving(check) {
  await check();
  await moveAll();
  await check();
}

test("a result is stored once, whether it is repeated before or after it has been rolled up", async () => {
  const runs = [0, 1, 2, 3].map((index) => run("repeat", NOW - HOUR + index * 20 * MINUTE + 123));
  await store(...runs.slice(0, 2));
  await store(...runs.slice(0, 3));
  await moveAll();
  await Promise.all([store(...runs), moveAll()]);
  await beforeAndAfterMoving(async () => {
    assert.deepEqual(await pageOf("repeat", { limit: 10 }), runs.map(shown).reverse());
    assert.equal((await tallies(database, [{ name: "repeat" }], "1y", NOW)).get("repeat").passed, 4);
  });
});

test("a backlog is counted where it belongs, and does not pass for the latest", async () => {
  const [latest, failure] = [run("late", NOW), run("late", NOW - MINUTE, "fail")];
  await store(failure, latest);
  await moveAll();
  await store(run("late", NOW - 3 * DAY, "fail"), run("late", NOW - 2 * MINUTE, "fail"));
  await beforeAndAfterMoving(async () => {
    assert.deepEqual((await latestResults(database)).get("late"), shown(latest));
    assert.deepEqual(await lastFailure(database, "late"), { ...shown(failure), failures: failure.failures });
    assert.equal((await tallies(database, [{ name: "late" }], "24h", NOW)).get("late").failed, 2);
    assert.equal((await tallies(database, [{ name: "late" }], "30d", NOW)).get("late").failed, 3);
  });
});

test("a result from before the clock was set back does not stay the latest", async () => {
  await store(run("clock", Date.now() + DAY));
  await store(run("clock", NOW, "fail"));
  assert.equal((await latestResults(database, ["clock"])).get("clock").status, "fail");
});

test("runs are counted by their outcome, and latency is that of the passes", async () => {
  await store(
    run("gaps", NOW - 5 * HOUR, "unknown"),
    ...[10, 20, 60].map((ms) => run("gaps", NOW - ms, "pass", ms)),
    run("gaps", NOW - SECOND, "fail", 9000),
  );
  const runsOf = ({ passed, failed, meanMs, maxMs }) => [passed, failed, meanMs, maxMs];
  await beforeAndAfterMoving(async () => {
    for (const [range, points] of Object.entries({ "24h": 144, "30d": 180, "1y": 365 })) {
      const all = await tallies(database, [{ name: "gaps" }, { name: "absent" }], range, NOW);
      assert.deepEqual([...all.values()].map(runsOf), [
        [3, 1, 30, 60],
        [0, 0, undefined, undefined],
      ]);
      assert.equal(all.get("gaps").unknown, 1);
      const line = await series(database, { name: "gaps" }, range, NOW);
      const newest = line.pop();
      assert.deepEqual(runsOf(newest), [3, 1, 30, 60]);
      assert.ok(newest.from <= NOW && NOW < newest.to);
      assert.deepEqual(
        line.map(({ uptime }) => uptime),
        Array(points - 1).fill(undefined),
      );
    }
  });
});

test("pages of any size give every result once, newest first", async () => {
  const gaps = [SECOND, SECOND, 7 * MINUTE, SECOND, 3 * HOUR, 25 * MINUTE, 2 * DAY];
  let at = NOW;
  const runs = Array.from({ length: 30 }, (_, index) =>
    run("paged", (at -= gaps[index % 7]), index % 4 ? "pass" : "fail"),
  );
  for (const part of [2, 0, 1]) {
    await moveAll();
    await store(...runs.filter((_, index) => index % 3 === part));
  }
  await beforeAndAfterMoving(async () => {
    for (const limit of [1, 4, 100]) {
      const seen = [];
      for (let page; (page = await pageOf("paged", { limit, before: seen.at(-1)?.startedAt })).length > 0;) {
        assert.equal(page.length, Math.min(limit, runs.length - seen.length));
        seen.push(...page);
      }
      assert.deepEqual(seen, runs.map(shown));
    }
  });
});
