import assert from "node:assert/strict";
import { test } from "node:test";
import * as fc from "fast-check";
import { createTask } from "node-cron";
import { DAY, HOUR, MINUTE } from "../base/duration.ts";
import { cronFor } from "./cron.ts";

function runs(expression, zone, from, count) {
  let at = Date.parse(from);
  const next = () => (at = cronFor(expression, zone).next(at));
  return Array.from({ length: count }, () => new Date(next()).toISOString().slice(5, 16));
}

test("a time that the clocks skip runs once, as they jump", () => {
  const spring = "2026-03-28T00:00Z";
  assert.deepEqual(runs("0 2 * * *", "Europe/Copenhagen", spring, 3), ["03-28T01:00", "03-29T01:00", "03-30T00:00"]);
  assert.deepEqual(runs("30 2 * * *", "Europe/Copenhagen", spring, 3), ["03-28T01:30", "03-29T01:00", "03-30T00:30"]);
});

test("a time that the clocks repeat runs once", () => {
  const zone = "Europe/Copenhagen";
  assert.deepEqual(runs("0 2 * * *", zone, "2026-10-23T12:00Z", 3), ["10-24T00:00", "10-25T00:00", "10-26T01:00"]);
  assert.deepEqual(runs("30 2 * * *", zone, "2026-10-25T01:10Z", 1), ["10-26T01:30"]);
  assert.equal(cronFor("30 2 * * *", zone).previous(Date.parse("2026-10-25T01:10Z")), Date.parse("2026-10-25T00:30Z"));
});

test("with a * at the start of its minute or hour, an expression follows the clocks", () => {
  const [zone, spring, autumn] = ["Europe/Berlin", "2027-03-27T23:00Z", "2027-10-30T23:59Z"];
  assert.deepEqual(runs("30 */2 * * *", zone, spring, 2), ["03-27T23:30", "03-28T02:30"]);
  assert.deepEqual(runs("0 */2 * * *", zone, autumn, 3), ["10-31T00:00", "10-31T01:00", "10-31T03:00"]);
  assert.deepEqual(runs("*/59 2 * * *", zone, autumn, 4), ["10-31T00:00", "10-31T00:59", "10-31T01:00", "10-31T01:59"]);
  assert.deepEqual(runs("@hourly", zone, autumn, 2), ["10-31T00:00", "10-31T01:00"]);
  assert.deepEqual(runs("0 0-23 * * *", zone, autumn, 2), ["10-31T00:00", "10-31T02:00"]);
  assert.deepEqual(runs("* 0 2 * * *", zone, "2027-10-31T00:30Z", 1), ["11-01T01:00"]);
  assert.deepEqual(runs("*/30 2 * 3 0L", zone, spring, 2), ["03-28T01:00", "03-26T01:00"]);
});

test("the forms of other schedulers are read", () => {
  for (const [expression, ...expected] of [
    ["5/25 * * * *", "01-01T00:05", "01-01T00:30", "01-01T00:55", "01-01T01:05"],
    ["0 0 1 feb/5 ?", "02-01T00:00", "07-01T00:00", "12-01T00:00"],
    ["0 0 lw * *", "01-29T00:00", "02-26T00:00", "03-31T00:00"],
    ["0 0 L-2 * *", "01-29T00:00", "02-26T00:00"],
    ["0 0 31 2 1-5", "02-01T00:00", "02-02T00:00"],
  ]) {
    assert.deepEqual(runs(expression, "UTC", "2027-01-01", expected.length), expected, expression);
  }
});

test("node-cron agrees about the nearest working day", () => {
  for (const expression of ["0 0 1W * *", "0 0 15W * *", "0 0 30W,31W * *", "0 0 LW * *"]) {
    const task = createTask(expression, () => {}, { timezone: "UTC" });
    for (let day = Date.parse("2027-01-01"); day < Date.parse("2028-01-01"); day += DAY) {
      assert.equal(cronFor(expression).next(day - 1) === day, task.match(new Date(day)), `${expression} ${day}`);
    }
    task.destroy();
  }
});

const ZONES = ["Europe/Copenhagen", "America/New_York", "America/Santiago", "America/Havana", "Australia/Lord_Howe"];

test("a daily time runs once on each local date of a year", () => {
  for (const timeZone of ZONES) {
    const date = new Intl.DateTimeFormat("sv", { timeZone });
    for (const expression of ["0 0 * * *", "30 1 * * *", "15 2 * * *", "30 23 * * *"]) {
      let at = Date.parse("2026-01-01");
      const dates = Array.from({ length: 365 }, () => date.format((at = cronFor(expression, timeZone).next(at))));
      assert.equal(new Set(dates).size, 365, `${expression} ${timeZone}`);
      assert.equal(Date.parse(dates.at(-1)) - Date.parse(dates[0]), 364 * DAY, `${expression} ${timeZone}`);
    }
  }
});

test("an expression for every hour keeps its rhythm through a year", () => {
  for (const zone of ZONES) {
    const cron = cronFor("15,45 * * * *", zone);
    for (let at = Date.parse("2026-01-01T00:15Z"); at < Date.parse("2027-01-01"); at += 30 * MINUTE) {
      assert.equal(cron.next(at), at + 30 * MINUTE);
    }
  }
});

test("node-cron agrees about which instants match, where the clocks do not change", async () => {
  const expressions = fc.tuple(
    fc.constantFrom("0", "*/15", "50,10"),
    fc.constantFrom("*", "22-2", "*/6"),
    fc.constantFrom("* * *", "L * *", "31 * *", "* feb sun", "* * fri#2", "* * 5L", "*/10 * 1-5"),
  );
  const property = fc.property(expressions, fc.nat(1000 * 24), (fields, hours) => {
    const expression = fields.join(" ");
    const after = Date.parse("2026-01-01") + hours * HOUR;
    const next = cronFor(expression, "Asia/Kolkata").next(after);
    const task = createTask(expression, () => {}, { timezone: "Asia/Kolkata" });
    assert.ok(task.match(new Date(next)));
    for (const back of [5 * MINUTE, 15 * MINUTE, HOUR, DAY, 7 * DAY]) {
      if (next - back > after) assert.ok(!task.match(new Date(next - back)));
    }
    task.destroy();
  });
  await fc.assert(property, { seed: 7, numRuns: 100 });
});

test("a day of the month and a weekday mean either, as in crontab", () => {
  assert.deepEqual(runs("0 0 1 * mon", "UTC", "2026-06-25", 3), ["06-29T00:00", "07-01T00:00", "07-06T00:00"]);
});

test("a bad expression is refused with its cause", () => {
  assert.throws(() => cronFor("0 25 * * *"), /"25" is not a valid hour \(0-23\)/);
  assert.throws(() => cronFor("0 0 30 2 *"), /day of the month/);
  assert.throws(() => cronFor("0 3 * *"), /five cron fields/);
  assert.throws(() => cronFor("*/90 * * * *"), /use every/);
  assert.throws(() => cronFor("0-99999999999 * * * *"), /too large/);
  assert.throws(() => cronFor("0 0 32W * *"), /day of the month/);
  assert.throws(() => cronFor("75/5 * * * *"), /not a valid minute/);
  assert.throws(() => cronFor("0 0 */31 * 1#2"), /matches no date/);
});
