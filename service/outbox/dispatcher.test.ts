import assert from "node:assert/strict";
import { test } from "node:test";
import { incidentOf, recordingLog } from "../../test/support/alerts.ts";
import { until } from "../../test/support/basics.ts";
import { actionSchema, actionTypeOf } from "../actions/registry.ts";
import { changeOf } from "../alerting/change.ts";
import { systemClock } from "../base/clock.ts";
import { DeliveryError } from "../base/delivery.ts";
import { Dispatcher } from "./dispatcher.ts";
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
  const outbox = new MemoryOutbox();
  const dispatcher = new Dispatcher({
    clock: systemClock,
    log: services.log,
    perform: (action, delivery) => actionTypeOf(action).perform(action, delivery, services),
    routing: () => routing,
    outbox: () => outbox,
    isConfigured: ({ recipient }) => keys.to.includes(recipient),
    onOutcome() {},
  });
  t.after(() => dispatcher.stop());
  const notice = { action: "oncall", kind: "failure", lapses: false };
  const fail = (name, recipients, more) =>
    outbox.apply(
      changeOf(incidentOf(name), { queue: recipients.map((recipient) => ({ ...notice, recipient, ...more })) }),
    );
  return { dispatcher, outbox, sent, fail };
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
  const { dispatcher, outbox, sent, fail } = arrange(t, { to }, () => {});
  fail("shop", to, { createdAt: 0 });
  dispatcher.wake();
  await until("the alert", () => sent.length === 1);
  assert.deepEqual(
    outbox.content().incidents.map(({ test }) => test.name),
    ["shop"],
  );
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

test("a recipient who left the config gets what is theirs, or is given up if that keeps failing", async (t) => {
  const [stays, left, mistyped] = addresses(3);
  const { dispatcher, outbox, sent, fail } = arrange(t, { to: [stays], fallbackAfter: "1s" }, (address) => {
    if (address === mistyped) throw new DeliveryError("450 no such domain", "temporary", { scope: "recipient" });
  });
  fail("shop", [left, mistyped]);
  dispatcher.wake();
  await until("an empty outbox", async () => (await outbox.lanes()).lanes.length === 0);
  assert.deepEqual(
    sent.map(({ to }) => to),
    [left, stays],
  );
  assert.match(sent[1].subject, /Alerts to r2@example.com are not being delivered/);
});
