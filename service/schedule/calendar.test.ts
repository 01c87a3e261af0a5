import assert from "node:assert/strict";
import { test } from "node:test";
import { HOUR } from "../base/duration.ts";
import { lastDays, monthAt, stretchOfMonth } from "./calendar.ts";

test("days are the zone's own, also when its clocks change", () => {
  const days = lastDays(3, "Europe/Berlin", Date.parse("2026-10-25T23:30Z"));
  assert.deepEqual(
    days.map(({ date, from, to }) => [date, (to - from) / HOUR]),
    [
      ["2026-10-24", 24],
      ["2026-10-25", 25],
      ["2026-10-26", 24],
    ],
  );
  assert.equal(days[2].from, Date.parse("2026-10-25T23:00Z"));
});

test("a month runs from the zone's first midnight to that of the next", () => {
  for (const [month, zone, from, to] of [
    ["2026-11", "America/New_York", "2026-11-01T04:00Z", "2026-12-01T05:00Z"],
    ["2026-12", "Asia/Kolkata", "2026-11-30T18:30Z", "2026-12-31T18:30Z"],
    ["2028-02", "UTC", "2028-02-01T00:00Z", "2028-03-01T00:00Z"],
  ]) {
    assert.deepEqual(stretchOfMonth(month, zone), { from: Date.parse(from), to: Date.parse(to) });
    assert.equal(monthAt(zone, Date.parse(from)), month);
    assert.notEqual(monthAt(zone, Date.parse(from) - 1), month);
  }
});
