import assert from "node:assert/strict";
import { test } from "node:test";
import { startPostgres } from "../../test/support/postgres.ts";
import { DAY, HOUR } from "../base/duration.ts";
import { believedNow, Timekeeper } from "./believed-time.ts";
import { Database } from "./database.ts";
import { migrate } from "./migrate.ts";

test("time in which several replicas run counts once, and downtime not at all", async (t) => {
  const postgres = await startPostgres();
  let ranMs = 0;
  const clock = { now: Date.now, monotonic: () => ranMs };
  const database = new Database({ connectionString: await postgres.createDatabase() }, 1, clock);
  t.after(() => database.close().then(postgres.close));
  await migrate(database);
  await database.query("UPDATE believed_time SET at = '2020-01-01'");
  const believedHours = async () => ((await believedNow(database)) - Date.UTC(2020, 0, 1)) / HOUR;

  const replicas = [new Timekeeper(), new Timekeeper(), new Timekeeper()];
  for (let hour = 0; hour <= 12; hour++) {
    ranMs = hour * HOUR;
    await replicas[hour % 3].advance(database);
  }
  assert.equal(await believedHours(), 12);
  ranMs += 30 * DAY;
  await new Timekeeper().advance(database);
  assert.equal(await believedHours(), 12);
});
