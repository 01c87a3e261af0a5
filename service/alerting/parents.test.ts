import assert from "node:assert/strict";
import { test } from "node:test";
import { MINUTE, SECOND } from "../base/duration.ts";
import { DependencyGraph } from "./dependency-graph.ts";
import { judgeParents } from "./parents.ts";

const NEVER = -Infinity;
const passed = (at, more) => ({
  name: "db",
  timeout: 10 * SECOND,
  ranAt: at,
  passedAt: at,
  failedAt: NEVER,
  mendedAt: NEVER,
  recoveredAt: NEVER,
  ...more,
});
const failed = (at, more) => passed(NEVER, { ranAt: at, failedAt: at, isFailing: true, ...more });
const shop = { name: "shop", openedAt: 100, ranAt: 90, failedAt: 90, heldAt: NEVER };

function verdict(parent, now, child) {
  const { hold, recheck } = judgeParents({ ...shop, ...child }, [parent], now);
  return [hold?.by ?? "free", ...recheck];
}

test("a parent is checked again, a moment later, before its dependant may alert", () => {
  assert.deepEqual(verdict(passed(200), 300), ["recheck"]);
  assert.deepEqual(verdict(passed(200), 5100), ["recheck", "db"]);
  assert.deepEqual(verdict(passed(5100), 5105), ["free"]);
});

test("a parent that has begun to fail holds its dependant, and is hurried toward its own verdict", () => {
  assert.deepEqual(verdict(failed(100), 105), ["suspect"]);
  assert.deepEqual(verdict(failed(100), 10_100), ["suspect", "db"]);
});

test("only a known outage holds a dependant for long, and only while the parent is seen to fail", () => {
  const late = 999 * MINUTE;
  const down = (ago) => failed(late - ago, { isKnown: true });
  assert.deepEqual(verdict(down(SECOND), late), ["parent"]);
  assert.deepEqual(verdict(down(30 * SECOND), late), ["parent", "db"]);
  assert.deepEqual(verdict(down(10 * MINUTE), late, { openedAt: late }), ["suspect", "db"]);
  for (const doubtful of [passed(10), failed(MINUTE), undefined]) {
    assert.notEqual(verdict(doubtful, MINUTE)[0], "free");
    assert.deepEqual(verdict(doubtful, 3 * MINUTE), ["free"]);
  }
});

test("after its parent has mended, a dependant must fail afresh", () => {
  const mended = passed(9500, { mendedAt: 9505 });
  assert.deepEqual(verdict(mended, 9505), ["recheck", "shop"]);
  assert.deepEqual(verdict(mended, 9510, { ranAt: 9505, failedAt: 9505 }), ["free"]);
});

test("a failure that began during a parent's outage is the parent's, though it is known only afterwards", () => {
  assert.deepEqual(verdict(passed(95, { mendedAt: 96, recoveredAt: 96 }), 100), ["parent", "shop"]);
});

test("the graph follows chains, and gives connected tests one family", () => {
  const dependsOn = { shop: ["db", "cache"], db: ["network"], blog: ["cache"], cache: [], network: [], alone: [] };
  const graph = new DependencyGraph(Object.entries(dependsOn).map(([name, dependsOn]) => ({ name, dependsOn })));
  assert.deepEqual(graph.ancestorsOf("shop"), ["db", "cache", "network"]);
  assert.deepEqual(graph.dependantsOf("network"), ["db", "shop"]);
  assert.equal(graph.familyOf("blog"), graph.familyOf("network"));
  assert.notEqual(graph.familyOf("alone"), graph.familyOf("network"));
});
