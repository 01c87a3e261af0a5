import assert from "node:assert/strict";
import { test } from "node:test";
import { rateOf } from "../../mail/rates.ts";
import { meter } from "./mail.ts";

test("a rate has the colour of its size, however few messages were sent", () => {
  const toneOf = ([bounced, sent]) => /class="meter (\w+)"/.exec(String(meter(rateOf("bounce", bounced, sent))))[1];
  const cases = { good: [1, 100], warn: [1, 30], bad: [2, 4] };
  assert.deepEqual(Object.values(cases).map(toneOf), Object.keys(cases));
});
