import assert from "node:assert/strict";
import { test } from "node:test";
import { MINUTE } from "../base/duration.ts";
import { DependencyGraph } from "./dependency-graph.ts";
import { judgeParents } from "./parents.ts";

const streak = (failures) => ({ failures, passes: 0, changesAgo: [] });
const parent = (more) => ({ name: "db", streak: streak(0), lastRunAt: 10, lastPassAt: 10, upSince: 0, ...more });
const child = { name: "shop", incident: { openedAt: 100 }, lastRunAt: 90, lastFailureAt: 90, upSince: 0 };

test("a parent is checked again, a moment later, before its dependant may alert", () => {
  const tooEarly = parent({ lastRunAt: 200, lastPassAt: 200 });
  assert.deepEqual(judgeParents(child, [tooEarly], 300), { parents: "unsure", recheck: [] });
  assert.deepEqual(judgeParents(child, [tooEarly], 5100), { parents: "unsure", recheck: ["db"] });
  const checked = parent({ lastRunAt: 5100, lastPassAt: 5100 });
  assert.deepEqual(judgeParents(child, [checked], 5105), { parents: "healthy", recheck: [] });
});

test("a parent that has begun to fail holds its dependant, and is hurried toward its own verdict", () => {
  const failing = parent({ streak: streak(1), lastRunAt: 100 });
  assert.deepEqual(judgeParents(child, [failing], 105), { parents: "failing", recheck: [] });
  assert.deepEqual(judgeParents(child, [failing], 10_100), { parents: "failing", recheck: ["db"] });
});

test("only an open incident holds a dependant for long", () => {
  assert.equal(judgeParents(child, [parent({ incident: {} })], 999 * MINUTE).parents, "failing");
  for (const doubtful of [parent(), parent({ streak: streak(1) }), undefined]) {
    assert.notEqual(judgeParents(child, [doubtful], MINUTE).parents, "healthy");
    assert.equal(judgeParents(child, [doubtful], 3 * MINUTE).parents, "healthy");
  }
});

test("after its parent recovers, a dependant must fail afresh", () => {
  const recovered = parent({ lastRunAt: 9500, lastPassAt: 9500, upSince: 9505 });
  assert.deepEqual(judgeParents(child, [recovered], 9505), { parents: "unsure", recheck: ["shop"] });
  assert.equal(judgeParents({ ...child, lastRunAt: 9505, lastFailureAt: 9505 }, [recovered], 9510).parents, "healthy");
});

test("a failure that began during a parent's outage is the parent's, though it is known only afterwards", () => {
  const recovered = parent({ lastFailureAt: 50, lastRunAt: 95, lastPassAt: 95, upSince: 96 });
  assert.deepEqual(judgeParents(child, [recovered], 100), { parents: "failing", recheck: ["shop"] });
  assert.equal(judgeParents({ ...child, lastFailureAt: 0 }, [recovered], 100).parents, "unsure");
});

test("the graph follows chains, and gives connected tests one family", () => {
  const dependsOn = { shop: ["db", "cache"], db: ["network"], blog: ["cache"], cache: [], network: [], alone: [] };
  const graph = new DependencyGraph(Object.entries(dependsOn).map(([name, dependsOn]) => ({ name, dependsOn })));
  assert.deepEqual(graph.ancestorsOf("shop"), ["db", "cache", "network"]);
  assert.deepEqual(graph.dependantsOf("network"), ["db", "shop"]);
  assert.equal(graph.familyOf("blog"), graph.familyOf("network"));
  assert.notEqual(graph.familyOf("alone"), graph.familyOf("network"));
});
