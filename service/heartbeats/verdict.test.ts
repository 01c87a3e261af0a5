import assert from "node:assert/strict";
import { test } from "node:test";
import { deadlineOf, rhythmOf } from "./verdict.ts";

const rhythm = rhythmOf({ grace: 10 }, { name: "job", every: 100 });
const pinged = { configuredAt: 0, pingedAt: 1000 };
const deadline = (pulse, ...gaps) =>
  deadlineOf(
    pulse,
    rhythm,
    gaps.map(([from, to]) => ({ from, to })),
  );

test("a job has its period and grace from its last ping, or from when it was configured", () => {
  assert.equal(deadline(pinged), 1110);
  assert.equal(deadline({ configuredAt: 50 }), 160);
  assert.equal(deadlineOf(pinged, rhythmOf({ period: 500, grace: 0 }, { name: "job", every: 100 }), []), 1500);
});

test("a cron job is due at its next time", () => {
  const weekdays = rhythmOf({ grace: 60_000 }, { name: "job", cron: "0 3 * * 1-5", timezone: "Europe/Berlin" });
  const friday = { configuredAt: 0, pingedAt: Date.parse("2027-01-08T02:20Z") };
  assert.equal(deadlineOf(friday, weekdays, []), Date.parse("2027-01-11T02:01Z"));
});

test("the monitor's downtime is added, but does not start the count again", () => {
  assert.equal(deadline(pinged, [900, 950]), 1110);
  assert.equal(deadline(pinged, [1020, 1025], [1050, 1058]), 1123);
  assert.equal(deadline({ configuredAt: 0 }, [95, 105]), 120);
});

test("a ping that was due while the monitor was down is taken as sent", () => {
  assert.equal(deadline(pinged, [1095, 1105]), 1215);
});

test("so is one whose grace period a restart fell into", () => {
  assert.equal(deadline(pinged, [1104, 1108]), 1218);
});

test("a ping that is a little early counts for its time, and one that is much too early does not", () => {
  const nightly = rhythmOf({ grace: 600_000 }, { name: "job", cron: "0 3 * * *" });
  const deadlineAfter = (time) => deadlineOf({ configuredAt: 0, pingedAt: Date.parse(time) }, nightly, []);
  assert.equal(deadlineAfter("2027-01-08T02:59:30Z"), Date.parse("2027-01-09T03:10Z"));
  assert.equal(deadlineAfter("2027-01-08T02:55Z"), Date.parse("2027-01-08T03:10Z"));
});

test("downtime does not excuse a job that was late already", () => {
  assert.equal(deadline(pinged, [1111, 5000]), 1110);
});
