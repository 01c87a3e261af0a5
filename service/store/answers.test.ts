import assert from "node:assert/strict";
import { after, test } from "node:test";
import { startPostgres } from "../../test/support/postgres.ts";
import { Daily, Refusal } from "../checks/domain/daily.ts";
import { withDeadline } from "../net/deadline.ts";
import { keptAnswers } from "./answers.ts";
import { Database } from "./database.ts";
import { migrate } from "./migrate.ts";

const postgres = await startPostgres();
const database = new Database({ connectionString: await postgres.createDatabase() });
after(() => database.close().then(postgres.close));
await migrate(database);

const kept = keptAnswers(database);
const away = { read: () => Promise.reject(new Error("away")), write: () => Promise.reject(new Error("away")) };

/** Waits for what the run writes behind. A new `Daily` stands for a restart. */
async function get(daily, key, ask, store = kept) {
  let writing;
  const answers = { ...store, write: (...what) => (writing = store.write(...what)) };
  const known = await withDeadline(30_000, (scope) => daily.get(key, "it", { scope, answers }, ask));
  await writing?.catch(() => {});
  return known;
}

test("an answer or a refusal outlasts a restart, and a failure to connect does not", async (t) => {
  for (const [key, answer, expected, times] of [
    ["answer", async () => 7, { value: 7 }, 1],
    ["refusal", () => Promise.reject(new Refusal("429")), { trouble: "cannot get it: 429" }, 1],
    ["failure", () => Promise.reject(new Error("down")), { trouble: "cannot get it: down" }, 2],
  ]) {
    const ask = t.mock.fn(answer);
    await get(new Daily(), key, ask);
    assert.deepEqual(await get(new Daily(), key, ask), { value: undefined, ...expected });
    assert.equal(ask.mock.callCount(), times, key);
  }
});

test("without the database an answer is remembered, and stored once it is back", async (t) => {
  const [daily, ask] = [new Daily(), t.mock.fn(async () => 7)];
  for (const store of [away, away, kept]) assert.deepEqual(await get(daily, "late", ask, store), { value: 7 });
  assert.deepEqual([await get(new Daily(), "late", ask), ask.mock.callCount()], [{ value: 7 }, 1]);
});
