import assert from "node:assert/strict";
import { after, test } from "node:test";
import { until } from "../../test/support/basics.ts";
import { startPostgres } from "../../test/support/postgres.ts";
import { systemClock } from "../base/clock.ts";
import { DAY, HOUR, MINUTE } from "../base/duration.ts";
import { takeStep } from "../store/chores.ts";
import { Database } from "../store/database.ts";
import { tallies } from "../store/uptime.ts";
import { migrate, MIGRATIONS } from "../store/migrate.ts";
import { addResults } from "../store/results.ts";
import { rollUp } from "../store/roll-up.ts";
import { registerTests } from "../store/tests.ts";
import { Housekeeping } from "./housekeeping.ts";

const postgres = await startPostgres();
after(postgres.close);

async function setUp(t, migrations = MIGRATIONS) {
  const connection = { connectionString: await postgres.createDatabase() };
  const database = new Database(connection);
  t.after(() => database.close());
  await migrate(database, migrations);
  const warnings = [];
  const troubles = new Map();
  const replica = ({ unready, clock } = {}) => {
    const engine = {
      unready,
      raise: ({ name, message }) => troubles.set(name, message),
      resolve: (name) => troubles.delete(name),
    };
    const log = { info() {}, warn: (message) => warnings.push(message) };
    const housekeeping = new Housekeeping({
      database: new Database(connection, 1, clock),
      keepResultsMs: 7 * DAY,
      engine,
      log,
    });
    t.after(() => housekeeping.stop());
    return housekeeping;
  };
  const column = async (query) => (await database.query(query)).map((row) => Object.values(row)[0]);
  const store = async (names, times) => {
    await registerTests(database, names);
    const run = { status: "fail", durationMs: 1, message: "no", failures: [] };
    await addResults(
      database,
      names.flatMap((test) => times.map((startedAt) => ({ ...run, test, startedAt }))),
    );
    await database.query("UPDATE result_batches SET stored_at = now() - interval '1 hour'");
  };
  return { database, replica, warnings, troubles, column, store };
}

/** A clock whose wall time can be stepped, and whose long waits end only when `fire` is called. */
function steppedClock() {
  const timers = new Set();
  const clock = {
    stepMs: 0,
    timers,
    now: () => Date.now() + clock.stepMs,
    monotonic: systemClock.monotonic,
    after(ms, callback) {
      if (ms < MINUTE) return systemClock.after(ms, callback);
      timers.add(callback);
      return () => timers.delete(callback);
    },
    fire() {
      const [callback] = timers;
      timers.delete(callback);
      callback();
    },
  };
  return clock;
}

test("after downtime, replicas catch up between them, count nothing twice and keep each level for its time", async (t) => {
  const { database, replica, warnings, column, store } = await setUp(t);
  const hoursBack = (hours) => Array.from({ length: hours }, (_, hour) => Date.now() - hour * HOUR);
  await store(["a"], hoursBack(420 * 24));
  const replicas = [replica(), replica()];
  await Promise.all(replicas.map((one) => one.run([rollUp])));
  await replica().run([]);

  const age = async (table, time) =>
    Math.round((Date.now() - (await column(`SELECT min(${time}) FROM ${table}`))[0]) / DAY);
  assert.equal(await age("results", "hour"), 7);
  assert.equal(await age("hourly_results", "period"), 31);
  assert.ok([399, 400].includes(await age("daily_results", "period")));
  assert.deepEqual(await column("SELECT max(failed) FROM daily_results"), [24]);
  assert.ok((await tallies(database, [{ name: "a" }], "1y")).get("a").failed >= 365 * 24);
  assert.deepEqual(await column("SELECT count(*) FROM result_batches"), [0]);
  assert.deepEqual(warnings, []);
});

test("what has expired goes, but nothing that is open, in use or waiting to be sent", async (t) => {
  const { database, replica, warnings, column, store } = await setUp(t);
  await store(["quiet", "retired", "just retired"], [Date.now() - 500 * DAY]);
  const old = "now() - interval '401 days'";
  await database.query(`
    UPDATE tests SET retired_at = CASE name WHEN 'retired' THEN ${old} WHEN 'just retired' THEN now() END;
    INSERT INTO incidents (id, test, opened_at, closed_at, body)
    SELECT gen_random_uuid(), test, ${old}, CASE test WHEN 'open' THEN NULL WHEN 'recent' THEN now() ELSE ${old} END, '{}'
    FROM unnest('{open,recent,sent,failed,pending,sending}'::text[]) AS test;
    INSERT INTO outbox (incident_id, action, recipient, kind, wants_reminders, wants_recovery, status, delivery_id)
    SELECT id, test, '', 'failure', true, true, CASE WHEN test IN ('open', 'recent') THEN 'sent' ELSE test END, test
    FROM incidents;
    INSERT INTO deliveries (id, action, recipient, reply_token, status, attempts, attempted_at)
    SELECT test, test, '', test, 'sent', 1, ${old} FROM incidents;
    INSERT INTO lanes (action, recipient, last_attempt_at) SELECT test, '', coalesce(closed_at, ${old}) FROM incidents;
    INSERT INTO silences (tests, tags, reason, created_by, created_at, ends_at)
    VALUES ('{}', '{}', 'ended', '', ${old}, ${old}), ('{}', '{}', 'long', '', ${old}, now() + interval '1 day');
    INSERT INTO run_requests VALUES ('stale', now() - interval '2 hours'), ('fresh', now())`);
  await replica({ unready: "the database is down" }).run([]);
  assert.deepEqual(await column("SELECT count(*) FROM incidents"), [6]);
  await replica().run([]);

  const incidents = ["open", "pending", "recent", "sending"];
  assert.deepEqual(await column("SELECT test FROM incidents ORDER BY 1"), incidents);
  assert.deepEqual(await column("SELECT action FROM outbox ORDER BY 1"), incidents);
  assert.deepEqual(await column("SELECT id FROM deliveries ORDER BY 1"), incidents);
  assert.deepEqual(await column("SELECT action FROM lanes ORDER BY 1"), ["pending", "recent", "sending"]);
  assert.deepEqual(await column("SELECT reason FROM silences"), ["long"]);
  assert.deepEqual(await column("SELECT test FROM run_requests"), ["fresh"]);
  for (const table of ["latest_results", "last_failures"]) {
    const names = await column(`SELECT name FROM ${table} FULL JOIN tests ON id = test_id ORDER BY 1`);
    assert.deepEqual(names, ["just retired", "quiet"]);
  }
  assert.deepEqual(warnings, []);
});

test("while one replica takes a step, another takes none, and results are still stored", async (t) => {
  const { database, store } = await setUp(t);
  await store(["a"], [Date.now() - MINUTE]);
  const slow = async (sql, now) => {
    await rollUp(sql, now);
    assert.equal(await takeStep(database, assert.fail, now), "busy");
    const result = { test: "a", status: "pass", startedAt: now, durationMs: 1, message: "", failures: [] };
    await addResults(database, [result]);
    return false;
  };
  assert.equal(await takeStep(database, slow, Date.now()), "done");
  const { passed, failed } = (await tallies(database, [{ name: "a" }], "24h")).get("a");
  assert.deepEqual([passed, failed], [1, 1]);
});

test("a chore that keeps failing holds up no other, and is a trouble until it is mended", async (t) => {
  const { database, replica, warnings, troubles } = await setUp(t);
  const housekeeping = replica();
  let done = 0;
  await housekeeping.run([(sql) => sql.query("TABLE missing").then(() => false), async () => ++done < 3]);
  assert.equal(done, 3);
  await housekeeping.run([]);
  assert.equal(troubles.size, 0);
  await housekeeping.run([]);
  assert.match(troubles.get("watchpost:housekeeping"), /"missing" does not exist.*database's log/);
  assert.deepEqual(warnings, ['Housekeeping failed, and will retry: relation "missing" does not exist']);

  await database.query("CREATE TABLE missing ()");
  await housekeeping.run([]);
  assert.equal(troubles.size, 0);
});

test("a trouble that an earlier process left open is resolved", async (t) => {
  const { replica, troubles } = await setUp(t);
  troubles.set("watchpost:housekeeping", "");
  await replica().run([]);
  assert.equal(troubles.size, 0);
});

test("a service whose clock is years ahead deletes nothing", async (t) => {
  const { replica, column, store } = await setUp(t);
  await store(["a"], [Date.now()]);
  await replica().run([rollUp]);
  await replica({ clock: Object.assign(steppedClock(), { stepMs: 1000 * DAY }) }).run([]);
  assert.deepEqual(await column("SELECT count(*) FROM results"), [1]);
});

test("nor does an upgrade at which both clocks are, until that has lasted for a week", async (t) => {
  const { database, replica, column } = await setUp(t, MIGRATIONS.slice(0, 3));
  const then = "now() - interval '1000 days'";
  await database.query(`INSERT INTO tests (name) VALUES ('a');
    INSERT INTO latest_results VALUES (${then}, 1, 1, true);
    INSERT INTO results VALUES (${then}, 1, ARRAY[${then}], '{1}', '{true}', '{NULL}')`);
  await migrate(database);
  await replica().run([]);
  assert.deepEqual(await column("SELECT count(*) FROM results"), [1]);

  await database.query("UPDATE believed_time SET doubted_ms = $1", [7 * DAY]);
  await replica().run([]);
  assert.deepEqual(await column("SELECT count(*) FROM daily_results"), [0]);
});

test("the schedule rolls up after a step back of the clock, and leaves nothing behind on stop", async (t) => {
  const { replica, troubles, column, store } = await setUp(t);
  const clock = steppedClock();
  troubles.set("watchpost:housekeeping", "");
  const housekeeping = replica({ clock }).start();
  await until("the first run", () => troubles.size === 0);
  await store(["a"], [Date.now()]);
  clock.stepMs = -DAY;
  clock.fire();
  await until("the roll-up", async () => (await column("SELECT failed FROM hourly_results"))[0] === 1);
  housekeeping.stop();
  assert.equal(clock.timers.size, 0);
});
