import assert from "node:assert/strict";
import { test } from "node:test";
import * as fc from "fast-check";
import { until } from "../../test/support/basics.ts";
import { DAY } from "../base/duration.ts";
import { Timer } from "./timer.ts";

test("after any sets and deletes, items fire once, in order, never early and within a tick", async (t) => {
  t.mock.timers.enable({ apis: ["setTimeout", "setImmediate", "Date"] });
  const steps = fc.array(fc.tuple(fc.nat(30), fc.option(fc.nat(2500))), { size: "medium" });
  const property = fc.property(steps, (changes) => {
    const fired = [];
    const timer = new Timer((item, dueAt) => fired.push({ item, dueAt, late: Date.now() - dueAt }));
    const model = new Map();
    for (const [item, delay] of changes) {
      if (delay === null) model.delete(item);
      else model.set(item, Date.now() + delay);
      if (delay === null) timer.delete(item);
      else timer.set(item, Date.now() + delay);
      assert.equal(timer.dueAt(item), model.get(item));
      assert.equal(timer.earliest() ?? Infinity, Math.min(...model.values()));
    }
    for (let step = 0; step < 260; step++) t.mock.timers.tick(10);
    assert.deepEqual(new Map(fired.map(({ item, dueAt }) => [item, dueAt])), model);
    assert.equal(fired.length, model.size);
    assert.ok(
      fired.every(({ dueAt, late }, index) => late >= 0 && late <= 50 && dueAt >= (fired[index - 1]?.dueAt ?? 0)),
    );
  });
  await fc.assert(property, { seed: 7, numRuns: 100 });
});

test("it follows steps of the clock, also towards a far-off time", (t) => {
  t.mock.timers.enable({ apis: ["setTimeout"] });
  let now = 10 * DAY;
  t.mock.method(Date, "now", () => now);
  const fired = [];
  const timer = new Timer((item) => fired.push(item));
  timer.set("soon", now + 100);
  timer.set("far", 400 * DAY);
  now -= DAY;
  t.mock.timers.tick(5000);
  assert.deepEqual(fired, []);
  now = 400 * DAY;
  t.mock.timers.tick(1000);
  assert.deepEqual(fired, ["soon", "far"]);
});

test("a burst leaves room for other work", async () => {
  let fired = 0;
  let firedAtInterruption;
  const timer = new Timer(() => {
    if (fired++ === 0) setImmediate(() => (firedAtInterruption = fired));
  });
  for (let item = 0; item < 10_000; item++) timer.set(item, 0);
  await until("the burst", () => fired === 10_000);
  assert.ok(firedAtInterruption < 200);
});

test("an item may set itself again, until the timer is stopped", async () => {
  let fired = 0;
  const timer = new Timer((item) => {
    if (++fired === 3) timer.stop();
    timer.set(item, Date.now() + 1);
  });
  timer.set("again", 0);
  await until("three firings", () => fired === 3);
  assert.equal(timer.earliest(), undefined);
});
