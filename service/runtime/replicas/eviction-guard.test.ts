import assert from "node:assert/strict";
import { test } from "node:test";
import { EvictionGuard } from "./eviction-guard.ts";

/** The seconds, of those at which it is asked, at which the guard forbids an eviction. */
function forbidden(guard, seconds) {
  return seconds.filter((second) => !guard.mayEvict(Date.UTC(2026, 0) + second * 1000));
}

test("the others get a lease's time to come back after an outage, or a hang that broke nothing", () => {
  const guard = new EvictionGuard();
  guard.noteOutage(Date.UTC(2026, 0));
  assert.deepEqual(forbidden(guard, [1, 4, 7, 10, 13]), [1, 4, 7]);
  assert.deepEqual(forbidden(guard, [20, 23, 26, 29]), [20, 23, 26]);
});

test("a database that stays slow does not put evictions off for ever", () => {
  assert.deepEqual(forbidden(new EvictionGuard(), [0, 5, 10, 15, 20]), [5, 10]);
});
