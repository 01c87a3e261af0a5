import assert from "node:assert/strict";
import { test } from "node:test";
import { incidentOf, recordingLog } from "../../test/support/alerts.ts";
import { until } from "../../test/support/basics.ts";
import { noticeOf } from "../../test/support/cases.ts";
import { actionSchema, actionTypeOf } from "../actions/registry.ts";
import { systemClock } from "../base/clock.ts";
import { DeliveryError } from "../base/delivery.ts";
import { Dispatcher } from "./dispatcher.ts";
import { Ledger } from "./ledger.ts";
import { MemoryOutbox } from "./memory-outbox.ts";
import { Routing } from "./routing.ts";

const addresses = (count) => Array.from({ length: count }, (_, index) => `r${index}@example.com`);

/** A dispatcher for one email action, whose mail server answers each recipient with `reply`. */
function arrange(t, keys, reply) {
  const sent = [];
  const mailer = {
    async send({ to, subject }) {
      await reply(to.address);
      sent.push({ to: to.address, subject });
      return {};
    },
  };
  const services = { log: recordingLog(), mailer };
  const action = actionSchema.parse({ name: "oncall", type: "email", groupWait: "0s", ...keys });
  const routing = new Routing({ actions: [action], tests: [] }, services);
  const ledger = new Ledger(systemClock);
  const outbox = new MemoryOutbox(ledger, systemClock);
  const dispatcher = new Dispatcher({
    clock: systemClock,
    log: services.log,
    perform: (action, delivery) => actionTypeOf(action).perform(action, delivery, services),
    routing: () => routing,
    outbox: () => outbox,
    stalledMs: () => 0,
    mayReturn: () => false,
    onOutcome() {},
    onSetback() {},
  });
  t.after(() => dispatcher.stop());
  function fail(name, recipients, more) {
    ledger.put(incidentOf(name));
    for (const recipient of recipients) ledger.putNotice(noticeOf(incidentOf(name), recipient, more));
  }
  return { dispatcher, ledger, sent, fail };
}

test("more hanging recipients than a transport has places do not keep out one who works", async (t) => {
  const to = addresses(22);
  const { promise: hang, resolve: release } = Promise.withResolvers();
  t.after(release);
  const { dispatcher, sent, fail } = arrange(t, { to }, (address) => address !== to.at(-1) && hang);
  fail("shop", to);
  dispatcher.wake();
  await until("the last recipient's alert", () => sent.length === 1);
});

test("an alert that waited while Watchpost was not running is sent, and nobody is blamed", async (t) => {
  const to = addresses(1);
  const { dispatcher, ledger, sent, fail } = arrange(t, { to }, () => {});
  fail("shop", to, { queuedAt: 0 });
  dispatcher.wake();
  await until("the alert", () => sent.length === 1);
  assert.deepEqual(ledger.names(), ["shop"]);
});

test("a drain sends all that waits, and tries a failing recipient once", async (t) => {
  const to = addresses(45);
  let refusals = 0;
  const { dispatcher, sent, fail } = arrange(t, { to, groupWait: "1h" }, (address) => {
    if (address === to[0] && ++refusals) throw new Error("451 later");
  });
  fail("shop", to);
  await dispatcher.drain();
  assert.deepEqual([sent.length, refusals], [44, 1]);
});

test("a recipient who left the config gets nothing more, and what was waiting for them is reported", async (t) => {
  const [stays, left] = addresses(2);
  const { dispatcher, ledger, sent, fail } = arrange(t, { to: [stays] }, () => {});
  fail("shop", [left, stays]);
  dispatcher.wake();
  await until("an empty outbox", () => ledger.waiting().length === 0);
  assert.deepEqual(
    sent.map(({ to }) => to),
    [stays],
  );
  assert.match(
    ledger.openIncidentsOf(`watchpost:delivery:oncall:${left}`)[0].message,
    /was removed from the configuration/,
  );
});

test("a refusal that seems to be of the whole transport is one recipient's, if others get through", async (t) => {
  const to = addresses(2);
  const { dispatcher, ledger, fail } = arrange(t, { to }, (address) => {
    if (address === to[0]) throw new DeliveryError("554 relay access denied", "ours");
  });
  fail("shop", to, { queuedAt: Date.now() - 1000 });
  dispatcher.wake();
  await until("the recipient's trouble", () => ledger.has(`watchpost:delivery:oncall:${to[0]}`));
});

test("a send that hangs is one recipient's trouble, if others get through", async (t) => {
  const to = addresses(2);
  const { promise: hang, resolve: release } = Promise.withResolvers();
  t.after(release);
  const { dispatcher, ledger, fail } = arrange(t, { to, fallbackAfter: "1s" }, (address) => address === to[0] && hang);
  fail("shop", to, { queuedAt: Date.now() - 500 });
  dispatcher.wake();
  await until("the recipient's trouble", () => ledger.has(`watchpost:delivery:oncall:${to[0]}`));
  assert.equal(ledger.has("watchpost:delivery:oncall"), false);
});

test("an outage that is over is no reason to report someone who has left", async (t) => {
  const [stays, left] = addresses(2);
  const { dispatcher, ledger, fail } = arrange(t, { to: [stays] }, () => {});
  fail("shop", [left]);
  ledger.put(incidentOf("shop", { closedAt: Date.now(), endedAt: Date.now(), closeReason: "recovered" }));
  dispatcher.wake();
  await until("an empty outbox", () => ledger.waiting().length === 0);
  assert.deepEqual(ledger.names(), ["shop"]);
});
