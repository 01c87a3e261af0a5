import assert from "node:assert/strict";
import { test } from "node:test";
import { incidentOf } from "../../test/support/alerts.ts";
import { HOUR, MINUTE } from "../base/duration.ts";
import { plan } from "./plan.ts";

function route(action, { to = ["a"], ...more } = {}) {
  const targets = to.map((recipient) => ({ action, recipient, wantsReminders: true, wantsRecovery: true }));
  return { action, after: 0, onFailure: true, remediation: false, targets, ...more };
}

/** Gives a function that asks for the plan at a time, keeps the incident, and says in words what is to happen. */
function follow(routes, defaults = {}) {
  let incident = incidentOf();
  return (now, { changes, ...situation } = {}) => {
    incident = { ...incident, ...changes };
    const change = plan(incident, { now, routes, remindEvery: 4 * HOUR, confirmed: true, ...defaults, ...situation });
    incident = change?.incident ?? incident;
    return [
      ...(change?.withdraw ? ["withdraw"] : []),
      ...(change?.queue ?? []).map(({ kind, action, recipient }) => `${kind} ${action} ${recipient}`),
      ...(change?.remind ?? []).map(({ action, sequence }) => `reminder ${sequence} ${action}`),
    ];
  };
}

test("each recipient is queued once, and reminded every remindEvery", () => {
  const at = follow([route("oncall", { to: ["a", "b"] })]);
  assert.deepEqual(at(0), ["failure oncall a", "failure oncall b"]);
  assert.deepEqual(at(4 * HOUR - 1), []);
  assert.deepEqual(at(4 * HOUR), ["reminder 1 oncall"]);
  assert.deepEqual(at(5 * HOUR), []);
  assert.deepEqual(at(80 * HOUR), ["reminder 2 oncall"]);
  assert.deepEqual(at(999 * HOUR, { remindEvery: Infinity }), []);
});

test("an escalation waits for its time, counted from the first alert", () => {
  const at = follow([route("oncall"), route("boss", { after: 5 * MINUTE })]);
  assert.deepEqual(at(0, { hold: "silence" }), []);
  assert.deepEqual(at(HOUR), ["failure oncall a"]);
  assert.deepEqual(at(HOUR + 4 * MINUTE), []);
  assert.deepEqual(at(HOUR + 5 * MINUTE), ["failure boss a"]);
});

test("an acknowledgement stops reminders and escalations", () => {
  const at = follow([route("oncall"), route("boss", { after: 5 * MINUTE })]);
  at(0);
  assert.deepEqual(at(9 * HOUR, { changes: { acknowledgedAt: 1 } }), []);
});

test("a silence takes back what is waiting, and its end alerts again", () => {
  const at = follow([route("oncall")]);
  at(0);
  assert.deepEqual(at(1, { hold: "silence" }), ["withdraw"]);
  assert.deepEqual(at(9 * HOUR, { hold: "silence" }), []);
  assert.deepEqual(at(9 * HOUR, { confirmed: false }), []);
  assert.deepEqual(at(9 * HOUR), ["failure oncall a", "reminder 1 oncall"]);
  assert.deepEqual(at(9 * HOUR + 1), []);
});

test("the end of a parent's outage reminds nobody who was told before it", () => {
  const at = follow([route("oncall")]);
  at(0);
  assert.deepEqual(at(1, { hold: "parent" }), ["withdraw"]);
  assert.deepEqual(at(2), ["failure oncall a"]);
});

test("a recipient added during an incident is told", () => {
  const at = follow([route("oncall")]);
  at(0);
  assert.deepEqual(at(1, { routes: [route("oncall", { to: ["a", "b"] })] }), ["failure oncall b"]);
});

test("an action limited to recovery runs only for an incident that was free to alert", () => {
  const routes = [route("cheer", { onFailure: false })];
  const closing = { changes: { closedAt: 5 } };
  const alerted = follow(routes);
  assert.deepEqual(alerted(0), []);
  assert.deepEqual(alerted(5, closing), ["recovery cheer a"]);
  const held = follow(routes);
  held(0, { hold: "parent" });
  assert.deepEqual(held(5, closing), []);
});

test("an outage that ends while its parents are being checked is reported, unless one of them failed", () => {
  const closing = { changes: { closedAt: 5 }, confirmed: false };
  const brief = follow([route("oncall"), route("boss", { after: MINUTE })]);
  assert.deepEqual(brief(0, { confirmed: false }), []);
  assert.deepEqual(brief(5, closing), ["failure oncall a"]);
  const held = follow([route("oncall")]);
  held(0, { hold: "parent" });
  assert.deepEqual(held(5, closing), []);
});
