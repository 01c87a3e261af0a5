import assert from "node:assert/strict";
import { test } from "node:test";
import { nextGroup } from "./outbox.ts";

/** Each word is a test's letter and an incident's number, with ! if it has been refused. */
function groupOf(lane) {
  const waiting = lane
    .split(" ")
    .map((word) => ({ incidentId: word.slice(0, 2), refusals: Number(word.endsWith("!")) }));
  return nextGroup(waiting, ({ incidentId }) => incidentId[0])
    .map(({ incidentId }) => incidentId)
    .join(" ");
}

test("refused and fresh alerts that alternate make two messages, and no test's order changes", () => {
  assert.equal(groupOf("a1! b1 c1! d1 a1"), "a1 c1 a1");
  assert.equal(groupOf("a1 b1! b2 c1"), "a1 c1");
});
