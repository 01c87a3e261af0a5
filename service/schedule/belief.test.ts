import assert from "node:assert/strict";
import { test } from "node:test";
import { DAY, MINUTE } from "../base/duration.ts";
import { advanceBelief } from "./belief.ts";

const YEAR = 365 * DAY;

/** Runs for a day with each of these errors of the wall clock, and gives the belief's error after each. */
function errorsAfter(wallErrors) {
  let belief = { at: 0, jumpMs: 0, doubtedMs: 0 };
  return wallErrors.map((error, index) => {
    const truth = (index + 1) * DAY;
    belief = advanceBelief(belief, DAY, truth + error);
    return belief.at - truth;
  });
}
const days = (count, error) => Array.from({ length: count }, () => error);

test("a small step and a step back are followed at once", () => {
  assert.deepEqual(errorsAfter([MINUTE, -YEAR]), [MINUTE, -YEAR]);
});

test("a jump ahead is believed after a week of running, and one that is taken back starts anew", () => {
  assert.deepEqual(errorsAfter(days(8, YEAR)), [...days(7, 0), YEAR]);
  assert.deepEqual(errorsAfter([...days(6, YEAR), 0, ...days(6, YEAR)]), days(13, 0));
});

test("a second jump neither shares the first one's probation nor prolongs it", () => {
  assert.deepEqual(errorsAfter([...days(6, DAY), ...days(9, YEAR)]), [...days(7, 0), ...days(7, DAY), YEAR]);
});
