import assert from "node:assert/strict";
import { test } from "node:test";
import { incidentOf } from "../../../test/support/alerts.ts";
import { changeOf } from "../../alerting/change.ts";
import { systemClock } from "../../base/clock.ts";
import { StoredOutbox } from "../../store/outbox/stored-outbox.ts";
import { Failover } from "./failover.ts";
import { Journal } from "./journal.ts";
import { Standby } from "./standby.ts";

/** Stops with an alert in the journal, and gives the recipients who were to get it straight from memory. */
async function drainedAtStop({ stored }) {
  let drained = [];
  const failover = new Failover({
    clock: systemClock,
    journal: new Journal(),
    standby: new Standby(),
    coordinator: { flush() {}, stop: async () => stored },
    dispatcher: { stop() {}, drain: async () => (drained = (await failover.outbox.lanes()).lanes) },
  });
  failover.addChange(changeOf(incidentOf(), { queue: [{ action: "oncall", recipient: "a", kind: "failure" }] }));
  await failover.stop();
  return drained.map(({ recipient }) => recipient);
}

test("a stop that is the first to find the database gone sends its alerts directly", async () => {
  assert.deepEqual(await drainedAtStop({ stored: false }), ["a"]);
});

test("a result that comes after the last commit is left to the next process, which would repeat it", async () => {
  assert.deepEqual(await drainedAtStop({ stored: true }), []);
});

test("a send that ended as the database went is recorded on its return, while the replicas still hold back", async (t) => {
  t.mock.timers.enable({ apis: ["Date"] });
  const statements = [];
  const sql = { clock: systemClock, query: async (text) => statements.push(text) && [] };
  const database = { transaction: () => Promise.reject(new Error("refused")) };
  const stored = new StoredOutbox(database);
  const failover = new Failover({
    clock: systemClock,
    stored,
    standby: new Standby(),
    membership: { size: 3, rank: 1 },
    coordinator: {},
    troubles: { resolve() {} },
    log: { info() {}, warn() {} },
  });
  await stored.settle({ action: "oncall", recipient: "a", delivery: { id: "1" } }, { status: "sent" });
  failover.onFailed(new Error("refused"));
  t.mock.timers.tick(15_000);

  let recorded;
  database.transaction = (work) => (recorded = work(sql));
  failover.onReached();
  await recorded;
  assert.equal(failover.outbox, undefined);
  assert.match(statements.join(), /UPDATE outbox SET status/);
});
