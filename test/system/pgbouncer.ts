// The postgres check, and the service, through a real PgBouncer, in each of its modes.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { chmodSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { findProgram, freePort, needs, scratchDir, until } from "../support/basics.ts";
import { assertFails, assertPasses, runCheck } from "../support/checks.ts";
import { runCli } from "../support/cli.ts";
import { queryOnce, startPostgres } from "../support/postgres.ts";
import { configDir, mailEnv, quickEmail, quickTest, startTarget, startWatchpost } from "../support/service.ts";
import { startSmtp } from "../support/smtp.ts";

const MODES = ["session", "transaction", "statement"];

/** Gives the address of a pool by its mode. Each has one connection to the server, so what is left in it shows. */
async function startPooler(t, direct) {
  const { username, password, port, pathname } = new URL(direct);
  const backend = `host=127.0.0.1 port=${port} dbname=${pathname.slice(1)} user=${username} password=${password}`;
  const listenPort = await freePort();
  const lines = [
    "[databases]",
    ...MODES.map((mode) => `${mode} = ${backend} pool_mode=${mode} pool_size=1`),
    "[pgbouncer]",
    "listen_addr = 127.0.0.1",
    `listen_port = ${listenPort}`,
    "unix_socket_dir =",
    "auth_type = any",
  ];
  const dir = scratchDir({ "pgbouncer.ini": lines.join("\n") });
  chmodSync(dir, 0o755);
  const asUser = process.getuid() === 0 ? ["--user", "nobody"] : [];
  const pooler = spawn(findProgram("pgbouncer"), [...asUser, join(dir, "pgbouncer.ini")], { stdio: "ignore" });
  t.after(() => pooler.kill());
  const urlOf = (database) => `postgres://monitor@127.0.0.1:${listenPort}/${database}`;
  await until("PgBouncer", () => queryOnce(urlOf("session"), "SELECT 1").catch(() => false));
  return urlOf;
}

test("through PgBouncer", needs("pgbouncer"), async (t) => {
  const server = await startPostgres();
  t.after(() => server.close());
  const direct = await server.createDatabase();
  await queryOnce(
    direct,
    `CREATE TABLE jobs AS SELECT generate_series(1, 3) AS id; CREATE SEQUENCE ids;
     CREATE FUNCTION wipe() RETURNS void LANGUAGE sql AS 'DELETE FROM jobs'`,
  );
  const urlOf = await startPooler(t, direct);

  for (const mode of MODES) {
    const asking = (query, expect = {}) => ({ type: "postgres", url: urlOf(mode), query, expect });

    await t.test(`${mode} mode gives the query's rows, and no others`, async () => {
      await assertPasses(asking(undefined, { value: 1, rowCount: 1 }));
      await assertPasses(asking("TABLE jobs", { rows: { equals: [{ id: 1 }, { id: 2 }, { id: 3 }] } }));
      await assertPasses(asking("SELECT 1 WHERE false", { rowCount: 0 }));
      await assertFails(asking("TABLE nope"), /relation "nope" does not exist$/);
    });

    await t.test(`${mode} mode changes nothing, in the database or in the pooled session`, async () => {
      for (const query of [
        "SELECT wipe()",
        "SELECT nextval('ids')",
        "SELECT 1; COMMIT; DELETE FROM jobs",
        "WITH gone AS (DELETE FROM jobs RETURNING id) TABLE gone",
        "SELECT set_config('transaction_read_only', 'off', true), wipe()",
      ]) {
        await assertFails(asking(query), /read-(only|write)/);
      }
      await runCheck(asking("EXPLAIN ANALYZE CREATE TABLE other AS SELECT 1"));
      await assertPasses(asking("SELECT set_config('lock_timeout', '7s', false)"));
      const left = `SELECT count(*)::int AS jobs, to_regclass('other') AS other, current_setting('lock_timeout') AS lock,
        current_setting('statement_timeout') AS timeout, current_setting('transaction_read_only') AS guard FROM jobs`;
      assert.deepEqual(await queryOnce(urlOf(mode), left), [
        { jobs: 3, other: null, lock: "0", timeout: "0", guard: "off" },
      ]);
    });

    await t.test(`in ${mode} mode the server stops a slow query`, async () => {
      await assertFails(asking("SELECT pg_sleep(600)"), /^timed out/, { timeout: 1000 });
      const sleeping = "SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep'";
      await until("the query to end", async () => (await queryOnce(direct, sleeping)).length === 0);
    });
  }

  await t.test("its own console can be read", async () => {
    const expect = { rows: { some: { "$.name": "statement", "$.pool_size": 1 } } };
    await assertPasses({ type: "postgres", url: urlOf("pgbouncer"), query: "SHOW DATABASES", expect });
  });
});

test(
  "behind PgBouncer the service works in transaction mode and leaves the session as it was, and refuses statement mode",
  needs("pgbouncer"),
  async (t) => {
    const postgres = await startPostgres({ DateStyle: "German", lock_timeout: 123 });
    t.after(postgres.close);
    const [target, smtp, urlOf] = await Promise.all([
      startTarget(t),
      startSmtp(t),
      postgres.createDatabase().then((url) => startPooler(t, url)),
    ]);
    const session = () =>
      queryOnce(
        urlOf("transaction"),
        "SELECT current_setting('lock_timeout'), current_setting('DateStyle') AS style, ARRAY(SELECT pg_listening_channels())",
      );
    const before = await session();
    const dir = configDir({ tests: [quickTest(target, "shop")], actions: [quickEmail()] });

    target.broken.add("shop");
    const service = await startWatchpost(t, { dir, env: { ...mailEnv(smtp), DATABASE_URL: urlOf("transaction") } });
    await until(
      "the record of the alert",
      async () => (await queryOnce(urlOf("transaction"), "SELECT FROM outbox WHERE status = 'sent'")).length,
    );
    assert.deepEqual([smtp.messages.length, await service.status("/readyz"), await session()], [1, 200, before]);
    await service.stop();

    const env = { ...mailEnv(smtp), DATABASE_URL: urlOf("statement") };
    const refused = await runCli(["run", "--config", dir.path, "--data", scratchDir(), "--listen", "127.0.0.1:0"], {
      env,
    });
    assert.deepEqual([refused.code, /statement mode.*use transaction or session mode/.test(refused.stderr)], [2, true]);
  },
);
