import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { after, describe, test } from "node:test";
import { incidentOf } from "../../test/support/alerts.ts";
import { noticeOf, storeCase } from "../../test/support/cases.ts";
import { startPostgres } from "../../test/support/postgres.ts";
import { deliveryTroubleName } from "../alerting/trouble.ts";
import { systemClock } from "../base/clock.ts";
import { readCases, readChangedCases } from "../store/cases/read.ts";
import { storeCases } from "../store/cases/write.ts";
import { Database } from "../store/database.ts";
import { openIncidents } from "../store/incident-reads.ts";
import { acknowledge, unsettle } from "../store/incidents.ts";
import { migrate } from "../store/migrate.ts";
import { releaseAllClaims } from "../store/outbox/claim.ts";
import { StoredOutbox } from "../store/outbox/stored-outbox.ts";
import { Ledger } from "./ledger.ts";
import { MemoryOutbox } from "./memory-outbox.ts";

const postgres = await startPostgres();
const database = new Database({ connectionString: await postgres.createDatabase() });
await migrate(database);
after(() => database.close().then(postgres.close));

const SENT = { status: "sent" };
const RETRY = { status: "pending", detail: "451 later", scope: "transport" };
const RECOVERY = { kind: "recovery" };
const opened = (name = "shop") => incidentOf(name, { id: randomUUID() });
const closed = (incident) => ({ ...incident, closedAt: incident.openedAt + 1000, closeReason: "recovered" });
const address = (recipient) => ({ action: "oncall", recipient });

function blockage(recipient) {
  const problem = "550 no such user";
  return { problem, trouble: { name: deliveryTroubleName(address(recipient)), title: "Stuck", message: problem } };
}
const refusal = (recipient) => ({ status: "failed", detail: "550", blockage: blockage(recipient) });

function drive(outbox, { store, ...reads }) {
  const laneOf = async (recipient) => (await outbox.lanes()).find((lane) => lane.recipient === recipient);
  const claim = async (recipient, limit = 100) => {
    const lane = await laneOf(recipient);
    return lane && outbox.claim(lane, limit);
  };
  return {
    outbox,
    laneOf,
    claim,
    ...reads,
    queue: (incident, recipients = "", changes) =>
      store(
        incident,
        [...recipients].map((one) => noticeOf(incident, one, changes)),
      ),
    /** Sends what is waiting for the recipient, and says what that was. */
    async send(recipient, outcome = SENT, limit = 100) {
      const claimed = await claim(recipient, limit);
      if (claimed) await outbox.settle(claimed, outcome);
      return (claimed?.delivery.alerts ?? []).map(({ kind, incident }) => `${kind} ${incident.test.name}`);
    },
  };
}

const outboxes = {
  async "in PostgreSQL"() {
    await database.query("TRUNCATE incidents, deliveries, lanes, transports CASCADE");
    return drive(new StoredOutbox(database), {
      store: (incident, notices) => storeCase(database, incident, notices),
      noticesOf: async ({ id }) => (await readCases(database, [id]))[0].notices,
      troubles: async () => (await openIncidents(database, [])).map(({ name }) => name),
    });
  },
  async "in memory"() {
    const ledger = new Ledger(systemClock);
    return drive(new MemoryOutbox(ledger, systemClock), {
      ledger,
      store: (incident, notices) => [ledger.put(incident), notices.forEach((notice) => ledger.putNotice(notice))],
      noticesOf: ({ test }) => ledger.casesOf(test.name)[0].notices,
      troubles: () => ledger.names().filter((name) => name.includes(":") && ledger.openIncidentsOf(name).length > 0),
    });
  },
};

for (const [where, create] of Object.entries(outboxes)) {
  describe(`the outbox ${where}`, () => {
    test("keeps an outage that ended while it could not send, in order", async () => {
      const { queue, send, laneOf } = await create();
      const shop = opened();
      await queue(shop, "a");
      await send("a", RETRY);
      await queue(closed(shop), "a", RECOVERY);
      await queue(opened("blog"), "a");
      const { failedAttempts, lastError } = await laneOf("a");
      assert.deepEqual([failedAttempts, lastError], [1, "451 later"]);
      assert.deepEqual(await send("a", SENT, 1), ["failure shop"]);
      assert.deepEqual(await send("a"), ["recovery shop", "failure blog"]);
    });

    test("gives a retry the same id and reply token", async () => {
      const { queue, claim, outbox } = await create();
      await queue(opened(), "a");
      const first = await claim("a");
      assert.equal(await claim("a"), undefined);
      await outbox.settle(first, RETRY);
      assert.deepEqual((await claim("a")).delivery, first.delivery);
    });

    test("refuses a claim that rests on an old reading of the lane", async () => {
      const { queue, send, laneOf, outbox } = await create();
      await queue(opened(), "a");
      const old = await laneOf("a");
      await send("a", RETRY);
      assert.equal(await outbox.claim(old, 100), undefined);
    });

    test("sends no recovery after a failure that is refused", async () => {
      const { queue, send } = await create();
      const shop = opened();
      await queue(shop, "a");
      await queue(closed(shop), "a", { ...RECOVERY, lapses: true });
      await send("a", refusal("a"), 1);
      assert.deepEqual(await send("a"), []);
    });

    test("notes what became of a notice, and a success ends its problem and its trouble", async () => {
      const { queue, send, laneOf, noticesOf, troubles, outbox } = await create();
      const shop = opened();
      const state = async () =>
        (await noticesOf(shop)).map((one) => [one.status, one.attempts, one.refusals, one.problem]);
      await queue(shop, "ab");
      await send("a", RETRY);
      await outbox.flag(address("a"), blockage("a"));
      await outbox.flag(address("a"), blockage("a"));
      await send("b", refusal("b"));
      assert.equal((await laneOf("a")).unflagged, 0);
      assert.deepEqual(await state(), [
        ["pending", 1, 0, "550 no such user"],
        ["failed", 1, 1, "550 no such user"],
      ]);
      assert.deepEqual((await troubles()).sort(), ["watchpost:delivery:oncall:a", "watchpost:delivery:oncall:b"]);
      await send("a");
      assert.deepEqual(
        [(await state())[0], await troubles()],
        [["sent", 2, 0, undefined], ["watchpost:delivery:oncall:b"]],
      );
    });

    test("an alert that was refused before takes no other along, and does not use up the interval", async () => {
      const { queue, send, laneOf } = await create();
      await queue(opened(), "a", { attempts: 1, refusals: 1 });
      await queue(opened("blog"), "a");
      assert.deepEqual(await send("a", refusal("a")), ["failure shop"]);
      assert.equal((await laneOf("a")).lastSentAt, undefined);
      assert.deepEqual(await send("a"), ["failure blog"]);
    });

    test("news of a delivery trouble that cannot be delivered causes no further one", async () => {
      const { queue, send, troubles } = await create();
      await queue(opened("watchpost:delivery:oncall:a"), "bc");
      await send("b", refusal("b"));
      await send("c", { ...RETRY, blockage: blockage("c") });
      assert.deepEqual(await troubles(), ["watchpost:delivery:oncall:a"]);
    });

    test("a rate limit or a pause holds its own transport only", async () => {
      const { queue, send, outbox } = await create();
      const slow = { name: "slow", perSecond: 1 / 3600 };
      assert.equal(await outbox.admit(slow), 0);
      assert.ok((await outbox.admit(slow)) > 3_000_000);
      assert.equal(await outbox.admit({ name: "smtp" }), 0);
      await queue(opened(), "a");
      await send("a", { ...RETRY, pause: { transport: "smtp", ms: 3_600_000 } });
      assert.ok((await outbox.admit({ name: "smtp" })) > 3_000_000);
      assert.equal(await outbox.admit({ name: "webhook" }), 0);
    });
  });
}

describe("the stored outbox, shared", () => {
  const create = outboxes["in PostgreSQL"];
  const merge = ({ ledger }, isOurs) => database.transaction((sql) => storeCases(sql, ledger.unstored(), () => isOurs));

  test("sends an alert once per recipient, however often it is queued", async () => {
    const { queue, send } = await create();
    const shop = opened();
    await queue(shop, "ab");
    assert.deepEqual(await send("a"), ["failure shop"]);
    await queue(shop, "ab");
    assert.deepEqual([await send("a"), await send("b")], [[], ["failure shop"]]);
  });

  test("an open incident that another replica brings late is over, if its test has recovered since", async () => {
    await create();
    const bring = (changes) => storeCase(database, { ...opened(), ...changes }, [], {}, () => false);
    await bring({ endedAt: 2000, closedAt: Date.now(), closeReason: "recovered" });
    await bring({ alertingSince: 1000 });
    await bring({ alertingSince: 3000 });
    const blog = { test: { name: "blog", tags: [] } };
    await bring({ ...blog, endedAt: 2000, closedAt: Date.now(), closeReason: "recovered" });
    await bring({ ...blog, alertingSince: 1001, openedAt: Date.now() + 60_000 });
    const open = await database.query("SELECT body->'alertingSince' AS since FROM incidents WHERE closed_at IS NULL");
    assert.deepEqual(open.map(({ since }) => since).sort(), [1001, 3000]);
  });

  test("one of many workers gets a lane, and one a place in the rate limit", async () => {
    const { queue, laneOf, outbox } = await create();
    await queue(opened(), "a");
    const lane = await laneOf("a");
    const together = (work) => Promise.all(Array.from({ length: 4 }, work));
    assert.equal((await together(() => outbox.claim(lane, 100))).filter(Boolean).length, 1);
    const waits = await together(() => outbox.admit({ name: "smtp", perSecond: 1 / 3600 }));
    assert.equal(waits.filter((ms) => ms === 0).length, 1);
  });

  test("an expired claim is taken over, and its old holder cannot undo that", async () => {
    const { queue, claim, laneOf, outbox } = await create();
    await queue(opened(), "a");
    const dead = await claim("a");
    await database.query("UPDATE lanes SET claimed_until = claimed_until - interval '20 seconds'");
    const heir = await claim("a");
    assert.deepEqual([dead.interrupted, heir.interrupted], [false, true]);
    await outbox.settle(dead, RETRY);
    assert.equal((await laneOf("a")).claimed, true);
  });

  test("a process that is alone need not wait for its predecessor's claim to expire", async () => {
    const { queue, claim } = await create();
    await queue(opened(), "a");
    await claim("a");
    await releaseAllClaims(database);
    assert.equal((await claim("a")).interrupted, true);
  });

  test("text that jsonb refuses holds up no commit", async () => {
    const { queue, claim } = await create();
    const test = { name: "shop", tags: [], description: "\0 \ud800 \\u0000 \\\0 😀" };
    await queue({ ...opened(), test }, "a");
    const [{ incident }] = (await claim("a")).delivery.alerts;
    assert.equal(incident.test.description, "\ufffd \ufffd \\u0000 \\\ufffd 😀");
  });

  test("a second open incident of a test is kept only if someone may have heard of it", async () => {
    const { queue } = await create();
    const [first, unheard, heard] = [opened(), opened(), opened()];
    await queue(first);
    await queue(unheard, "a");
    await queue(heard, "a", { status: "sent", attempts: 1 });
    assert.deepEqual(
      (await openIncidents(database)).map(({ id }) => id),
      [heard.id, first.id],
    );
  });

  test("an acknowledgement takes back an escalation, also one that its replica queues a moment later", async () => {
    const { queue, send } = await create();
    const shop = opened();
    await queue(shop, "a");
    await queue(shop, "b", { lapses: true });
    await acknowledge(database, [shop.id], "a");
    await queue(shop, "c", { lapses: true });
    assert.deepEqual([await send("a"), await send("b"), await send("c")], [["failure shop"], [], []]);
  });

  test("an acknowledgement ends with the revision that it was given for, though its replica has not seen it", async () => {
    const { queue } = await create();
    const shop = opened();
    await queue(shop);
    await acknowledge(database, [shop.id], "a");
    const acknowledgedAfter = (revision) =>
      queue({ ...shop, revision }).then(async () => (await openIncidents(database))[0].acknowledgedBy);
    assert.deepEqual([await acknowledgedAfter(0), await acknowledgedAfter(1)], ["a", undefined]);
  });

  test("what was sent from memory is not sent again, and what was not is", async () => {
    const [stored, memory] = [await create(), await outboxes["in memory"]()];
    const [shop, blog] = [opened(), opened("blog")];
    for (const { queue } of [stored, memory]) await queue(shop, "ab");
    await memory.queue(blog, "a");
    await memory.send("a");
    await memory.queue(closed(blog), "a", RECOVERY);
    await merge(memory, true);
    assert.deepEqual([await stored.send("a"), await stored.send("b")], [["recovery blog"], ["failure shop"]]);
  });

  test("a replica that has lost a test closes its incident only by having told someone of the end", async () => {
    const [stored, memory] = [await create(), await outboxes["in memory"]()];
    const [shop, blog] = [opened(), opened("blog")];
    for (const [incident, recipient] of [
      [shop, "a"],
      [blog, "b"],
    ]) {
      await stored.queue(incident);
      await memory.queue(closed(incident), recipient, RECOVERY);
    }
    await memory.send("a");
    await merge(memory, false);
    assert.deepEqual([(await openIncidents(database)).map(({ name }) => name), await stored.send("b")], [["blog"], []]);
  });

  test("a reading brings only what has changed, and a case that has changed since is not settled", async () => {
    const { queue, send } = await create();
    const shop = closed(opened());
    const read = (known) => readChangedCases(database, { replicaId: randomUUID(), isSteward: true }, known);
    const settle = (settledAs) => storeCase(database, shop, [], { changed: false, settledAs });
    await queue(shop, "a");
    const [{ stamp }] = (await read({})).cases;
    assert.deepEqual(await read({ [shop.id]: stamp }), { cases: [], goneIds: [] });
    await send("a");
    await settle(stamp);
    const [latest] = (await read({ [shop.id]: stamp })).cases;
    await settle(latest.stamp);
    assert.deepEqual(await read({ [shop.id]: latest.stamp }), { cases: [], goneIds: [shop.id] });
    await unsettle(database, [shop.id]);
    assert.equal((await read({})).cases.length, 1);
  });
});
