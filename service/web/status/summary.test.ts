import assert from "node:assert/strict";
import { test } from "node:test";
import { statusPageSchema } from "../../config/status-page-schema.ts";
import { summarise } from "./summary.ts";

function summaryOf(states, notices = []) {
  const tests = states.map((_, index) => ({ name: `test-${index}`, tags: [], public: true }));
  const history = { days: [], spent: new Map(), outages: [] };
  const facts = { at: 0, states: new Map(tests.map(({ name }, index) => [name, states[index]])), notices, history };
  return summarise({ tests, maintenance: [] }, facts, false, 0);
}

test("one sentence says the worst that is the case", () => {
  const open = { title: "Slow", tests: [], general: true, updates: [] };
  for (const [states, headline, notices] of [
    [["down", "down", "failing"], "2 services are down", [open]],
    [["degraded", "failing"], "1 service is failing"],
    [["degraded", "maintenance"], "1 service is degraded"],
    [["up"], "We are working on an incident", [open]],
    [
      ["up"],
      "All services are up",
      [
        { ...open, resolvedAt: 1 },
        { ...open, general: false, tests: ["private"] },
      ],
    ],
    [["maintenance", "unknown"], "1 service is under maintenance"],
    [["up", "unknown", "waiting"], "The state of 2 services is unknown"],
    [["up", "paused"], "All monitored services are up"],
    [["paused"], "Monitoring is paused"],
    [[], "Nothing is published here yet"],
  ]) {
    assert.equal(summaryOf(states, notices).overall.headline, headline);
  }
});

test("a link or logo that would run a script or publish a login is refused", () => {
  for (const url of ["javascript:alert(1)", "logo.png", "https://", "https://user:secret@example.com/"]) {
    assert.equal(statusPageSchema.safeParse({ logo: url }).success, false, url);
    assert.equal(statusPageSchema.safeParse({ links: [{ name: "Home", url }] }).success, false, url);
  }
});
