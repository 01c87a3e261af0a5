import assert from "node:assert/strict";
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { MIGRATIONS, tablesOf } from "../../service/store/migrate.ts";
import { scratchDir, until } from "../support/basics.ts";
import { runCli } from "../support/cli.ts";
import { queryOnce, startPostgres } from "../support/postgres.ts";
import { quickTest, startTarget, startWatchpost } from "../support/service.ts";
import { apiOf } from "../support/web.ts";

const postgres = await startPostgres();
after(postgres.close);

const contentOf = (url) =>
  Promise.all(tablesOf(MIGRATIONS).map((table) => queryOnce(url, `SELECT whole::text FROM ${table} whole ORDER BY 1`)));

test("a backup of a running service moves it to an external database and back, whole", async (t) => {
  const target = await startTarget(t);
  target.broken.add("shop");
  const config = {
    tests: [quickTest(target, "shop", { description: 'a "quote", a \\ and €\n' })],
    actions: [{ name: "oncall", type: "log" }],
  };
  const first = await startWatchpost(t, { config });
  const incidentOf = (service) =>
    until("the incident", async () => (await apiOf(service)("/incidents")).json.items?.[0]);
  const before = await incidentOf(first);

  const dir = scratchDir({ "notes.txt": "mine" });
  const file = join(dir, "watchpost.backup");
  assert.equal((await runCli(["backup", file, "--data", first.data])).code, 0);
  assert.equal(statSync(file).mode & 0o777, 0o600);
  await first.stop();

  const [one, two] = [await postgres.createDatabase(), await postgres.createDatabase()];
  const on = (DATABASE_URL, ...args) => runCli(args, { env: { DATABASE_URL } });
  writeFileSync(join(dir, "cut"), readFileSync(file).subarray(0, -20));
  assert.match((await on(one, "restore", join(dir, "cut"))).stderr, /not a whole backup.*Nothing has been restored/);
  assert.match((await on(one, "restore", file)).stdout, /^Restored \d+ rows into the database of DATABASE_URL/);
  assert.match((await on(one, "restore", file)).stderr, /not empty, and has not been touched/);
  assert.match((await on(one, "backup", join(dir, "notes.txt"))).stderr, /exists, and is not a backup/);
  await on(one, "backup", file);
  await runCli(["restore", "-"], { env: { DATABASE_URL: two }, input: readFileSync(file) });
  assert.deepEqual(await contentOf(two), await contentOf(one));

  const data = join(dir, "data");
  assert.equal((await runCli(["restore", file, "--data", data])).code, 0);
  config.tests.push(quickTest(target, "added"));
  const second = await startWatchpost(t, { config, data });
  assert.equal((await incidentOf(second)).id, before.id);
  await until("a new test", async () => (await apiOf(second)("/tests/added")).json.state === "up");
});
