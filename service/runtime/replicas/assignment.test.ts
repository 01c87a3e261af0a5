import assert from "node:assert/strict";
import { test } from "node:test";
import { shareOf } from "./assignment.ts";

const tests = Array.from({ length: 900 }, (_, index) => [`test ${index}`, `family ${index % 300}`]);
const member = (id, own = tests) => ({ id, roster: { tests: own } });
const shares = (members) => members.map(({ id }) => shareOf(id, members));

test("every test has one replica, with its family, and the shares are about even", () => {
  const all = shares(["a", "b", "c"].map((id) => member(id)));
  assert.deepEqual(all.flatMap((share) => [...share]).sort(), tests.map(([name]) => name).sort());
  for (const share of all) {
    assert.ok(share.size > 225 && share.size < 375, `${share.size} tests`);
    assert.equal(share.has("test 7"), share.has("test 307"));
  }
});

test("a replica that leaves moves only its own tests", () => {
  const [before] = shares(["a", "b", "c"].map((id) => member(id)));
  const [after] = shares(["a", "b"].map((id) => member(id)));
  assert.ok(before.isSubsetOf(after));
});

test("with two configs, a test goes to a replica that has it", () => {
  const [old, next] = shares([member("old", tests.slice(0, 20)), member("next", tests.slice(10, 30))]);
  assert.equal(old.size + next.size, 30);
  assert.ok(tests.slice(0, 10).every(([name]) => old.has(name)));
  assert.ok(tests.slice(20, 30).every(([name]) => next.has(name)));
});
