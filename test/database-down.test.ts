import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { until } from "./support/basics.ts";
import { queryOnce, startPostgres } from "./support/postgres.ts";
import { mailEnv, quickEmail, quickTest, startTarget, startWatchpost } from "./support/service.ts";
import { startSmtp } from "./support/smtp.ts";

async function arrange(t, names, action) {
  const [target, smtp, postgres] = await Promise.all([
    startTarget(t),
    startSmtp(t),
    startPostgres({ wal_level: "replica", max_wal_senders: 1 }),
  ]);
  const databaseUrl = await postgres.createDatabase();
  t.after(postgres.close);
  const config = { tests: names.map((name) => quickTest(target, name)), actions: [quickEmail("oncall", action)] };
  const mails = (about) => smtp.messages.filter(({ text }) => about.test(text));
  return {
    target,
    postgres,
    mails,
    told: (about) => until(`a message with ${about}`, () => mails(about)[0]),
    query: (sql) => queryOnce(databaseUrl, sql),
    start: (data) => startWatchpost(t, { config, data, env: { DATABASE_URL: databaseUrl, ...mailEnv(smtp) } }),
  };
}

describe("with the database down", { concurrency: true }, () => {
  test("checks go on, alerts go out, someone is told, and afterwards nothing is repeated", async (t) => {
    const { target, postgres, mails, told, query, start } = await arrange(t, ["before", "during", "across"]);
    const service = await start();
    target.broken.add("before");
    await told(/before is down/);
    await target.checked("before", 2);

    await postgres.stop("immediate");
    await told(/cannot use its database/);
    assert.deepEqual([await service.status("/readyz"), await service.status("/healthz")], [503, 200]);
    target.broken.add("during").add("across").delete("before");
    await Promise.all([told(/during is down/), told(/across is down/), told(/before has recovered/)]);
    target.broken.delete("during");
    await told(/during has recovered/);

    await postgres.start();
    await told(/Resolved: Watchpost cannot use its database/);
    assert.equal(await service.status("/readyz"), 200);
    await service.stop();
    const incidents = await query("SELECT test, closed_at IS NULL AS open FROM incidents WHERE test !~ ':' ORDER BY 1");
    assert.deepEqual(incidents.map(Object.values), [
      ["across", true],
      ["before", false],
      ["during", false],
    ]);

    await start();
    target.broken.clear();
    await told(/across has recovered/);
    for (const name of ["before", "during", "across"]) {
      assert.equal(mails(new RegExp(`${name} is down`)).length, 1, name);
      assert.equal(mails(new RegExp(`${name} has recovered`)).length, 1, name);
    }
  });

  test("the service starts and alerts, and takes its incidents along when the database appears", async (t) => {
    const { target, postgres, mails, told, query, start } = await arrange(t, ["shop"]);
    await postgres.stop();
    target.broken.add("shop");
    const service = await start();
    await told(/shop is down/);
    await postgres.start();
    await until("readiness", async () => (await service.status("/readyz")) === 200);
    await target.checked("shop", 3);
    target.broken.clear();
    await told(/shop has recovered/);
    assert.equal(mails(/shop is down/).length, 1);

    const succeeds = (sql) =>
      query(sql).then(
        () => true,
        () => false,
      );
    // It may lose a deadlock with the service.
    await until("an empty database", () => succeeds("DROP SCHEMA public CASCADE; CREATE SCHEMA public"));
    await until("the tables to be made again", () => succeeds("SELECT FROM incidents"));
  });

  test("a crash repeats nothing that was sent meanwhile, and loses no recovery", async (t) => {
    const { target, postgres, mails, told, start } = await arrange(t, ["shop"]);
    const service = await start();
    await postgres.stop();
    target.broken.add("shop");
    await service.prints(/"msg":"Mail accepted/);
    await told(/shop is down/);
    await target.checked("shop", 2);
    await service.stop("SIGKILL");

    await start(service.data);
    await target.checked("shop", 2);
    target.broken.clear();
    await told(/shop has recovered/);
    await postgres.start();
    await until("the record to be handed in", () => readdirSync(join(service.data, "unstored")).length === 0);
    assert.deepEqual([mails(/shop is down/).length, mails(/shop has recovered/).length], [1, 1]);
  });

  for (const [fault, begin, end] of [
    ["waits for a standby for ever", "ALTER SYSTEM SET synchronous_standby_names = 'gone'", "ALTER SYSTEM RESET ALL"],
    ["refuses only the record of sends", "ALTER TABLE deliveries ADD CONSTRAINT no CHECK (false)"],
  ]) {
    test(`a database that ${fault} counts as down`, async (t) => {
      const { target, told, query, start } = await arrange(t, ["shop"]);
      await start();
      const run = (sql) => query(sql).then(() => query("SELECT pg_reload_conf()"));
      await run(begin);
      target.broken.add("shop");
      await Promise.all([told(/shop is down/), told(/cannot use its database/)]);
      if (end) await run(end).then(() => told(/Resolved: Watchpost cannot use its database/));
    });
  }

  test("a stop first sends what waits only in memory", async (t) => {
    const { target, postgres, mails, start } = await arrange(t, ["shop"], { groupWait: "1h" });
    const service = await start();
    await target.checked("shop");
    await postgres.stop();
    await service.prints(/Cannot use the database/);
    target.broken.add("shop");
    await service.prints(/Incident opened/);
    assert.equal(await service.stop(), 0);
    assert.equal(mails(/shop is down/).length, 1);
  });
});
