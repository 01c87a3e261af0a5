import assert from "node:assert/strict";
import { test } from "node:test";
import { setImmediate as settle } from "node:timers/promises";
import { Pacer } from "./pacer.ts";

test("a flood is let out a little at a time, and what would wait too long is refused", async (t) => {
  t.mock.timers.enable({ apis: ["setTimeout"] });
  const pacer = new Pacer();
  const counts = { true: 0, false: 0 };
  for (let index = 0; index < 7000; index++) void pacer.admit(80_000).then((admitted) => counts[admitted]++);
  await settle();
  assert.deepEqual(counts, { true: 2, false: 997 });
  t.mock.timers.tick(10);
  await settle();
  assert.equal(counts.true, 4);
  for (let tick = 0; tick < 3000; tick++) t.mock.timers.tick(10);
  await settle();
  assert.equal(counts.true + counts.false, 7000);
});
