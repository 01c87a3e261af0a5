import assert from "node:assert/strict";
import { test } from "node:test";
import { HOUR } from "../base/duration.ts";
import { occurrenceOf } from "./occurrence.ts";

const at = (time) => Date.parse(`2027-${time}Z`);

test("a window's occurrence is the one that is open, or else the next", () => {
  const once = { start: at("03-01T10:00"), end: at("03-01T12:00") };
  const nightly = { cron: "0 3 * * *", duration: HOUR };
  const saturdayNight = { days: [6], from: 22 * HOUR, to: 4 * HOUR };
  const skipped = { days: [0], from: 2 * HOUR, to: 2.5 * HOUR };
  for (const [period, now, from, to] of [
    [once, "02-01T00:00", "03-01T10:00", "03-01T12:00"],
    [once, "03-01T12:00"],
    [nightly, "03-01T02:30", "03-01T02:00", "03-01T03:00"],
    [nightly, "03-01T03:00", "03-02T02:00", "03-02T03:00"],
    [saturdayNight, "03-07T01:00", "03-06T21:00", "03-07T03:00"],
    [saturdayNight, "03-21T03:00", "03-27T21:00", "03-28T02:00"],
    [skipped, "03-21T12:00", "04-04T00:00", "04-04T00:30"],
  ]) {
    const found = occurrenceOf({ ...period, timezone: "Europe/Berlin" }, at(now));
    assert.deepEqual(found, from && { from: at(from), to: at(to) }, `${JSON.stringify(period)} at ${now}`);
  }
});
