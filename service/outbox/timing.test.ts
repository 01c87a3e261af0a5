import assert from "node:assert/strict";
import { test } from "node:test";
import { DAY, MINUTE, SECOND } from "../base/duration.ts";
import { dueAt, overdueAt } from "./timing.ts";

const pace = { groupWait: 10 * SECOND, interval: MINUTE, fallbackAfter: 5 * MINUTE };
const fresh = { oldestAt: 0, newestAt: 0, failedAttempts: 0 };

test("a lane waits for groupWait and groupInterval, and is not stuck for that", () => {
  assert.equal(dueAt(fresh, pace, 0), 10 * SECOND);
  const justSent = { ...fresh, lastSentAt: -SECOND };
  assert.equal(dueAt(justSent, pace, 0), 59 * SECOND);
  assert.equal(overdueAt(justSent, pace), 59 * SECOND + 5 * MINUTE);
});

test("retries back off, come within 30 seconds for ten minutes, and go on beyond a day", () => {
  const gaps = [];
  for (let now = 10 * SECOND, failedAttempts = 1; now < 2 * DAY; failedAttempts++) {
    const next = dueAt({ ...fresh, failedAttempts, lastAttemptAt: now }, pace, now);
    gaps.push(next - now);
    assert.ok(next - now <= (now < 10 * MINUTE ? 30 * SECOND : 2 * MINUTE));
    now = next;
  }
  assert.deepEqual(gaps.slice(0, 4), [1000, 2000, 4000, 8000]);
});

test("a new alert makes a lane that has long been failing eager again", () => {
  const lane = { oldestAt: 0, newestAt: DAY, failedAttempts: 700, lastAttemptAt: DAY };
  assert.equal(dueAt(lane, pace, DAY), DAY + 20 * SECOND);
});
