import assert from "node:assert/strict";
import { after, test } from "node:test";
import { until } from "../../test/support/basics.ts";
import { startPostgres } from "../../test/support/postgres.ts";
import { runTest } from "../checks/run-test.ts";
import { testSchema } from "../config/schema.ts";
import { Database } from "../store/database.ts";
import { migrate } from "../store/migrate.ts";
import { savePauses } from "../store/pauses.ts";
import { listPings } from "../store/pings.ts";
import { pingRoutes } from "../web/ping.ts";
import { Heartbeats } from "./heartbeats.ts";

const server = await startPostgres();
after(() => server.close());

const token = "3f9c1b7e5a2d4c68";
const checks = [{ type: "heartbeat", token, grace: "5m" }];
const job = { ...testSchema.parse({ name: "job", every: "1h", checks }), fingerprint: "same" };

const failure = (text) => ({ kind: "failure", text });

async function setUp(t) {
  const database = new Database({ connectionString: await server.createDatabase() });
  await migrate(database);
  const replicas = [];
  t.after(() => Promise.all(replicas.map((replica) => replica.stop())).then(() => database.close()));

  function startReplica(watched = job) {
    const tests = [watched];
    const replica = { runs: 0, cutOff: false };
    const heartbeats = new Heartbeats({
      database: {
        query: (...args) => (replica.cutOff ? Promise.reject(new Error("cut off")) : database.query(...args)),
      },
      tests: () => tests,
      runNow: () => ++replica.runs > 0,
      network: { hadLink: () => true, isDown: () => replica.hasNoLink },
    });
    replicas.push(heartbeats);
    heartbeats.start();
    const run = () => runTest(watched, { heartbeats });
    const becomes = async (status) => {
      let result;
      await until(status, async () => (result = await run()).status === status);
      return result.message;
    };
    return Object.assign(replica, { heartbeats, run, becomes, routes: pingRoutes(heartbeats) });
  }

  /** As if that much time had passed, with the monitor listening or not. */
  const pass = (time, { down = false } = {}) =>
    database.query(
      `UPDATE heartbeats SET configured_at = configured_at - interval '${time}', pinged_at = pinged_at - interval '${time}';
       UPDATE heartbeat_gaps SET began_at = began_at - interval '${time}', ended_at = ended_at - interval '${time}';
       UPDATE heartbeat_listening SET seen_at = seen_at - interval '${time}' WHERE ${down}`,
    );
  return { database, startReplica, pass };
}

test("a heartbeat that was never pinged counts from its first configuration, across restarts", async (t) => {
  const { startReplica, pass } = await setUp(t);
  const first = startReplica();
  assert.equal(await first.becomes("unknown"), "waiting for the first ping");
  await first.heartbeats.stop();
  await pass("70 min");
  assert.match(
    await startReplica().becomes("fail"),
    /no ping has arrived since .* 1h 10m ago; expected every 1h, with 5m/,
  );
});

test("a ping on one replica has another run the test, as often as it takes to change its state", async (t) => {
  const { startReplica, pass, database } = await setUp(t);
  const [taker, runner] = [startReplica(), startReplica()];
  await until("the first run", () => runner.runs === 1);
  assert.equal(await taker.heartbeats.ping(token, failure("")), "stored");
  await until("two runs that fail", () => runner.runs >= 3);
  assert.equal((await runner.run()).message, "the job reported a failure");
  await taker.heartbeats.ping(token);
  await runner.becomes("pass");
  await pass("70 min");
  assert.match(await runner.becomes("fail"), /the last ping was 1h 10m ago/);
  assert.doesNotMatch(JSON.stringify(await database.query("TABLE heartbeats")), new RegExp(token));
});

test("the job is not blamed for the monitor's downtime", async (t) => {
  const { startReplica, pass } = await setUp(t);
  const first = startReplica();
  await first.heartbeats.ping(token);
  await first.heartbeats.stop();
  await pass("3 hours", { down: true });
  const second = startReplica();
  await second.becomes("pass");
  await pass("70 min");
  await second.becomes("fail");
});

test("a step back of the clock does not put a deadline off", async (t) => {
  const { startReplica, pass } = await setUp(t);
  const first = startReplica();
  await first.heartbeats.ping(token);
  await first.heartbeats.stop();
  await pass("50 min");
  await pass("-400 days", { down: true });
  const second = startReplica();
  await second.becomes("pass");
  await pass("20 min");
  assert.match(await second.becomes("fail"), /the last ping was 1h 10m ago/);
});

test("nor does it have a cron job owe a ping that it has sent", async (t) => {
  const { startReplica, database, pass } = await setUp(t);
  const yearly = { ...testSchema.parse({ name: "job", cron: "0 0 1 1 *", timezone: "UTC", checks }), fingerprint: "" };
  const first = startReplica(yearly);
  await first.heartbeats.ping(token);
  await first.heartbeats.stop();
  await database.query(`UPDATE heartbeats SET pinged_at = date_trunc('year', now());
    UPDATE heartbeat_listening SET seen_at = seen_at + interval '1 min'`);
  const second = startReplica(yearly);
  await second.becomes("pass");
  await second.heartbeats.stop();

  await pass("-1000 days", { down: true });
  await startReplica(yearly).becomes("pass");
  assert.deepEqual(await database.query("SELECT FROM heartbeats WHERE pinged_at > now()"), []);
});

test("a jump ahead of the clock does not have another replica's heartbeat forgotten", async (t) => {
  const { startReplica, database } = await setUp(t);
  await database.query(`UPDATE believed_time SET at = at - interval '1 year';
    INSERT INTO heartbeats (token_hash, registered_at)
    VALUES ('other', now() - interval '1 year'), ('removed', now() - interval '1 year 2 hours')`);
  await startReplica().becomes("unknown");
  assert.deepEqual(await database.query("SELECT token_hash FROM heartbeats WHERE length(token_hash) < 10"), [
    { token_hash: "other" },
  ]);
});

test("without the database a ping counts at once, is stored later, and does not replace a newer one", async (t) => {
  const { startReplica, database } = await setUp(t);
  const [alone, other] = [startReplica(), startReplica()];
  alone.cutOff = true;
  assert.match(await alone.becomes("unknown"), /the database cannot say whether a ping came: cut off$/);
  assert.equal(await alone.heartbeats.ping(token, failure("disk full")), "held");
  assert.equal((await alone.run()).message, "the job reported a failure: disk full");
  alone.cutOff = false;
  assert.match(await other.becomes("fail"), /disk full$/);

  alone.cutOff = true;
  await alone.heartbeats.ping(token, failure("again"));
  await other.becomes("fail");
  await other.heartbeats.ping(token);
  alone.cutOff = false;
  await alone.becomes("pass");
  assert.deepEqual(await database.query("SELECT failure FROM heartbeats"), [{ failure: undefined }]);
});

test("the routes take GET, HEAD and POST, and keep a failure's text short and clean", async (t) => {
  const { routes, run } = (await setUp(t)).startReplica();
  for (const method of ["GET", "HEAD", "POST"]) {
    for (const [path, status] of [
      ["/fail", "fail"],
      ["", "pass"],
    ]) {
      assert.equal((await routes.request(`/${token}${path}`, { method })).status, 200);
      await run();
      assert.equal((await run()).status, status);
      assert.equal((await routes.request(`/other${path}`, { method })).status, 404);
    }
  }
  await routes.request(`/${token}/fail`, { method: "POST", body: `a\0b\n${token} ${"x".repeat(1e6)}` });
  assert.match((await run()).message, /^the job reported a failure: a\ufffdb \[redacted\] x{800,900}…$/);
});

test("a reported failure fails the test failAfter times, though a success follows at once, also after a restart", async (t) => {
  const { startReplica } = await setUp(t);
  const taker = startReplica();
  await taker.heartbeats.ping(token, failure("one volume was not copied"));
  await taker.heartbeats.ping(token);
  await taker.heartbeats.stop();
  const { run, heartbeats } = startReplica();
  const statuses = [(await run()).status, (await run()).status, (await run()).status];
  assert.deepEqual(statuses, ["fail", "fail", "pass"]);
  await heartbeats.ping(token);
  assert.equal((await startReplica().run()).status, "pass");
});

test("scripts for Healthchecks and Uptime Kuma are understood", async (t) => {
  const { startReplica, database } = await setUp(t);
  const { routes } = startReplica();
  const calls = [
    "/start",
    "/log",
    "/0",
    "/23",
    "?status=up&msg=OK&ping=",
    "?status=down&msg=no+space",
    "/256",
    "/stop",
  ];
  const statuses = [];
  for (const ending of calls) statuses.push((await routes.request(`/${token}${ending}`)).status);
  assert.deepEqual(statuses, [200, 200, 200, 200, 200, 200, 400, 400]);
  const pings = await listPings(database, [job.checks[0].tokenHash]);
  assert.deepEqual(
    pings.reverse().map(({ kind, text, ranMs }) => `${kind} ${text}${ranMs === undefined ? "" : "(timed)"}`.trim()),
    ["start", "log", "success (timed)", "failure exit code 23", "success OK", "failure no space"],
  );
});

test("a ping that is late while our own network is down is taken as sent", async (t) => {
  const { startReplica, pass } = await setUp(t);
  const replica = startReplica();
  await replica.heartbeats.ping(token);
  await pass("65 min");
  await replica.becomes("fail");
  assert.deepEqual((await replica.run()).unanswered, [{ remote: true }]);
  replica.hasNoLink = true;
  await replica.becomes("pass");
});

test("a job owes nothing for the time in which its test was paused", async (t) => {
  const { startReplica, pass, database } = await setUp(t);
  for (const call of [undefined, failure("disk full")]) {
    const paused = startReplica({ ...job, enabled: false });
    await savePauses(database, [{ test: "job", time: Date.now(), tokenHashes: [job.checks[0].tokenHash] }]);
    assert.equal(await paused.heartbeats.ping(token, call), "stored");
    await paused.heartbeats.stop();
    await pass("3 days");

    const enabled = startReplica();
    assert.equal((await enabled.run()).message, "waiting for the first ping");
    await database.query("UPDATE heartbeats SET resumed_at = resumed_at - interval '70 min'");
    await pass("70 min");
    assert.match(await enabled.becomes("fail"), /the ping is late/);
    await enabled.heartbeats.stop();
  }
});
