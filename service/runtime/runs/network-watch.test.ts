import assert from "node:assert/strict";
import { test } from "node:test";
import { setImmediate as settle } from "node:timers/promises";
import { NetworkWatch } from "./network-watch.ts";

const [REMOTE, LOCAL, LOOKUP] = [{ remote: true }, { remote: false }, { resolving: "shop.example.com" }];

function machine(faults = {}) {
  const time = { now: 0, looks: 0 };
  const watch = new NetworkWatch({
    clock: { monotonic: () => time.now },
    network: { linkFault: () => (time.looks++, faults.link), resolverFault: async () => faults.resolver },
    canaries: () => [],
    run: async ({ unanswered, meanwhile }) => {
      await meanwhile?.();
      return { status: "fail", message: "no answer", failures: [], unanswered };
    },
  });
  const statusOf = async (unanswered, meanwhile) => (await watch.run({ unanswered, meanwhile })).status;
  async function pass(seconds) {
    for (let second = 0; second < seconds; second++) {
      time.now += 1000;
      watch.trouble();
      await settle();
    }
  }
  return { time, watch, statusOf, pass };
}

test("a fault excuses only the failures that it can explain", async () => {
  const cases = [[REMOTE], [LOOKUP], [LOCAL], [REMOTE, LOCAL], undefined];
  const verdicts = ({ statusOf }) => Promise.all(cases.map((unanswered) => statusOf(unanswered)));
  assert.deepEqual(await verdicts(machine({ link: "no link" })), ["unknown", "fail", "fail", "fail", "fail"]);
  assert.deepEqual(await verdicts(machine({ resolver: "no DNS" })), ["fail", "unknown", "fail", "fail", "fail"]);
});

test("a fault is a trouble once it has lasted, and until it has passed", async () => {
  const faults = { link: "no link" };
  const { watch, statusOf, pass } = machine(faults);
  await statusOf([REMOTE]);
  assert.equal(watch.trouble(), undefined);
  await pass(6);
  assert.match(watch.trouble().message, /^no link/);
  faults.link = undefined;
  await pass(2);
  assert.equal(watch.trouble(), undefined);
});

test("a run that began in a fault is excused after it, and a later one is not", async () => {
  const faults = { link: "no link" };
  const { statusOf, pass } = machine(faults);
  await statusOf([REMOTE]);
  assert.equal(await statusOf([REMOTE], () => ((faults.link = undefined), pass(10))), "unknown");
  assert.equal(await statusOf([REMOTE]), "fail");
});

test("failures that come together share one look", async () => {
  const { time, statusOf } = machine();
  await Promise.all(Array.from({ length: 50 }, () => statusOf([REMOTE])));
  assert.equal(time.looks, 1);
});
