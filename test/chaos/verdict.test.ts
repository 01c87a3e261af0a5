import assert from "node:assert/strict";
import { test } from "node:test";
import { judge } from "./verdict.ts";

const outage = "outage-0-of-test-1";
const mail = (text, receivedAt) => ({ text, receivedAt, ehlo: "p1", envelope: { to: ["a"] } });
const [down, up] = [mail(`failure|false|got ${outage}`, 10_000), mail(`recovery|false|got ${outage}`, 30_000)];
const verdictOn = (messages, faults = []) => judge({ outages: [outage], recipients: ["a"], messages, faults });

test("the judge finds what is lost, out of order or unfounded", () => {
  const clean = { lost: [], misordered: [], unfounded: [], duplicates: [] };
  assert.deepEqual(verdictOn([down, up]), clean);
  assert.deepEqual(verdictOn([mail(`recovery|true|got ${outage}`, 1)]), clean);
  assert.deepEqual(verdictOn([up]).lost, [`failure of ${outage} to a`]);
  assert.equal(verdictOn([down, { ...up, receivedAt: 1 }]).misordered.length, 1);
  assert.equal(verdictOn([down, up, mail("failure|false|timed out", 1)]).unfounded.length, 1);
});

test("the judge excuses a duplicate only by a fault of its sender, at its time", () => {
  const reason = (process, from) =>
    verdictOn([down, { ...down, receivedAt: 20_000 }, up], [{ kind: "kill -9", process, from }]).duplicates[0].reason;
  assert.equal(reason("p1", 10_050), "kill -9");
  assert.equal(reason("p2", 10_050), undefined);
  assert.equal(reason("p1", 13_000), undefined);
});

test("a process that started without the database excuses one further copy, of an outage that it saw", () => {
  const reasons = (seen) =>
    judge({
      outages: [outage],
      seenBlind: new Set(seen),
      recipients: ["a"],
      messages: [down, down, down, up],
      faults: [],
    }).duplicates.map(({ reason }) => reason);
  assert.deepEqual(reasons([outage]), ["start without the database", undefined]);
  assert.deepEqual(reasons([]), [undefined, undefined]);
});
