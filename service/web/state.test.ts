import assert from "node:assert/strict";
import { test } from "node:test";
import { DAY, HOUR, MINUTE, SECOND } from "../base/duration.ts";
import { nextRunAt, stateOf } from "./state.ts";
import { uptime } from "./views/format.ts";
import { holdUntilDue, plot } from "./views/plot.ts";
import { runStrip } from "./views/snapshot.ts";

const MIDNIGHT = Date.UTC(2026, 0, 15);
const testOf = (schedule) => ({ enabled: true, name: "shop", timeout: 10 * SECOND, jitter: 0, ...schedule });
const minutely = testOf({ every: MINUTE, offset: 0 });
const run = (startedAt, status = "pass") => ({ status, startedAt, durationMs: 5, message: "" });

test("a result gives the state only until the next one is overdue", () => {
  assert.equal(stateOf(minutely, undefined, MIDNIGHT), "unknown");
  assert.equal(stateOf(minutely, run(MIDNIGHT, "unknown"), MIDNIGHT), "unknown");
  assert.equal(stateOf(minutely, run(MIDNIGHT, "fail"), MIDNIGHT), "failing");
  assert.equal(stateOf(minutely, run(MIDNIGHT), MIDNIGHT + 90 * SECOND), "up");
  assert.equal(stateOf(minutely, run(MIDNIGHT), MIDNIGHT + 91 * SECOND), "unknown");

  const daily = testOf({ cron: "0 0 * * *" });
  assert.equal(stateOf(daily, run(MIDNIGHT), MIDNIGHT + DAY), "up");
  assert.equal(stateOf(daily, run(MIDNIGHT), MIDNIGHT + DAY + MINUTE), "unknown");
});

test("the next run may be that of a slot which is still waiting out its jitter", () => {
  const jittery = testOf({ every: DAY, offset: 0, jitter: HOUR });
  const today = nextRunAt(jittery, MIDNIGHT - 2 * HOUR);
  assert.ok(today > MIDNIGHT && today < MIDNIGHT + HOUR);
  assert.equal(nextRunAt(jittery, today - 1), today);
  assert.ok(nextRunAt(jittery, today) >= MIDNIGHT + DAY);
});

test("the strip of runs shows where runs are missing, also at its end", () => {
  const runs = [run(MIDNIGHT + 10 * MINUTE, "fail"), run(MIDNIGHT + MINUTE), run(MIDNIGHT)];
  const bars = (now) =>
    Array.from(String(runStrip(minutely, runs, now)).matchAll(/<i class="(\w+)"/g), ([, tone]) => tone);
  assert.deepEqual(bars(MIDNIGHT + 11 * MINUTE), ["good", "good", "quiet", "bad"]);
  assert.deepEqual(bars(MIDNIGHT + HOUR), ["good", "good", "quiet", "bad", "quiet"]);
});

test("the plot holds a result until the next is due, and shows all other time without data as a gap", () => {
  const points = Array.from({ length: 8 }, (_, hour) => ({
    from: MIDNIGHT + hour * HOUR,
    to: MIDNIGHT + (hour + 1) * HOUR,
    ...([2, 6].includes(hour) ? { passed: 1, uptime: 1, meanMs: 5, maxMs: 5 } : { passed: 0 }),
    failed: 0,
  }));
  const drawn = String(plot(holdUntilDue(points, testOf({ every: 2 * HOUR, offset: MINUTE }), MIDNIGHT + 8 * HOUR)));
  const tones = Array.from(drawn.matchAll(/<rect\s+class="(\w+)"/g), ([, tone]) => tone);
  assert.deepEqual(tones, ["quiet", "quiet", "good", "good", "quiet", "quiet", "good", "good"]);
  assert.equal(drawn.match(/<polyline/g).length, 2);
});

test("uptime is never rounded up to 100%", () => {
  assert.deepEqual([1, 0.999999, 0.29, 0, undefined].map(uptime), ["100%", "99.99%", "29%", "0%", "no data"]);
});

test("a test that is not enabled is paused", () => {
  assert.equal(stateOf({ name: "shop", enabled: false }, undefined, 0), "paused");
});
