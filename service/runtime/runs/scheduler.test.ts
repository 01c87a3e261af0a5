import assert from "node:assert/strict";
import { test } from "node:test";
import { systemClock } from "../../base/clock.ts";
import { fairTo, Scheduler } from "./scheduler.ts";

const shop = { name: "shop", every: 10_000, offset: 0, fingerprint: "1" };

/** A scheduler on a mocked clock that starts at 1 s. */
function start(t, options = {}) {
  t.mock.timers.enable({ apis: ["setTimeout", "setImmediate", "Date"], now: 1000 });
  const events = [];
  const scheduler = new Scheduler({
    run: async () => ({ status: "pass", startedAt: Date.now() }),
    stalledMs: () => 0,
    clock: { ...systemClock, idle: () => Date.now() },
    mayRun: () => true,
    onResult: (_, { startedAt }) => events.push(startedAt),
    onSkip: (_, reason, slots) => events.push(`${slots} ${reason}`),
    ...options,
  });
  t.after(() => scheduler.stop());
  async function runUntil(time) {
    while (Date.now() < time) {
      t.mock.timers.tick(20);
      await Promise.resolve();
    }
  }
  scheduler.add(shop);
  return { scheduler, events, runUntil };
}

test("an unchanged test keeps its slots through a reload, and a changed one takes its new ones", async (t) => {
  const { scheduler, events, runUntil } = start(t);
  await runUntil(15_000);
  scheduler.add({ ...shop }, 10_000);
  await runUntil(25_000);
  scheduler.add({ ...shop, offset: 7000, fingerprint: "2" }, 20_000);
  await runUntil(35_000);
  assert.deepEqual(events, [10_000, 20_000, 27_000]);
});

test("a slot is skipped and counted while the run before it is under way", async (t) => {
  const { events, runUntil } = start(t, { run: () => new Promise(() => {}) });
  await runUntil(35_000);
  assert.deepEqual(events, ["1 overlap", "1 overlap"]);
});

test("slots that passed during a stall are counted, not caught up on", async (t) => {
  const { events, runUntil } = start(t);
  t.mock.timers.setTime(45_000);
  await runUntil(55_000);
  assert.deepEqual(events, ["4 late", 50_000]);
});

test("a clock that is set back does not stop the tests", async (t) => {
  const { scheduler, events, runUntil } = start(t);
  t.mock.timers.setTime(3_600_500);
  scheduler.realign();
  t.mock.timers.setTime(500);
  scheduler.realign();
  await runUntil(15_000);
  assert.deepEqual(events, [10_000]);
});

test("a target is not blamed for the monitor's stall, nor excused by a slight one", () => {
  const timedOut = { status: "fail", durationMs: 2000, timeSensitive: true };
  const refused = { status: "fail", durationMs: 2000 };
  assert.equal(fairTo(timedOut, 600, 0).status, "unknown");
  assert.equal(fairTo(timedOut, 100, 0).status, "fail");
  assert.equal(fairTo(refused, 600, 0).status, "fail");
  assert.equal(fairTo(refused, 1500, 0).status, "unknown");
  assert.equal(fairTo({ status: "pass", durationMs: 2000 }, 1900, 0).status, "pass");
});

test("a target is not blamed for a short run that the monitor was too busy to time", () => {
  const slow = { status: "fail", durationMs: 300, timeSensitive: true };
  assert.equal(fairTo(slow, 0, 10).status, "unknown");
  assert.equal(fairTo(slow, 0, 200).status, "fail");
  assert.equal(fairTo({ ...slow, durationMs: 10_000 }, 0, 0).status, "fail");
  assert.equal(fairTo({ ...slow, durationMs: 5 }, 0, 0).status, "fail");
  assert.equal(fairTo({ ...slow, timeSensitive: false }, 0, 0).status, "fail");
});
