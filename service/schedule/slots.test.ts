import assert from "node:assert/strict";
import { test } from "node:test";
import * as fc from "fast-check";
import { DAY, HOUR, MINUTE, SECOND } from "../base/duration.ts";
import { firstRun, nextSlot, previousSlot } from "./slots.ts";

const SEEDED = { seed: 7, numRuns: 300 };
const NOON = Date.parse("2026-06-01T12:00:00Z");

const instants = fc.integer({ min: Date.parse("2024-01-01"), max: Date.parse("2032-01-01") });
const intervals = fc.integer({ min: SECOND, max: 2 * DAY }).chain((every) =>
  fc.record({
    name: fc.string(),
    every: fc.constant(every),
    offset: fc.option(fc.nat(every - 1), { nil: undefined }),
    jitter: fc.nat(every),
  }),
);
const crons = fc.record({
  name: fc.string(),
  cron: fc.constantFrom("* * * * *", "*/20 * * * * *", "30 2 * * *", "0 9-17 * * mon-fri", "0 0 29 2 *", "0 0 L * *"),
  timezone: fc.constantFrom("UTC", "Europe/Copenhagen", "America/Santiago", "Australia/Lord_Howe"),
  jitter: fc.nat(HOUR),
});
const schedules = fc.oneof(intervals, crons);

test("the previous and the next slot are neighbours around any instant, and run in order", async () => {
  const property = fc.property(schedules, instants, (schedule, now) => {
    const previous = previousSlot(schedule, now);
    const next = nextSlot(schedule, now);
    assert.ok(previous.at <= now && now < next.at);
    assert.deepEqual(nextSlot(schedule, previous.at), next);
    assert.deepEqual(previousSlot(schedule, next.at - 1), previous);
    assert.deepEqual(previousSlot(schedule, next.at), next);
    assert.ok(previous.at <= previous.runAt && previous.runAt <= previous.at + schedule.jitter);
    assert.ok(previous.runAt < next.at);
  });
  await fc.assert(property, SEEDED);
});

test("a first run is a real slot, never one already run, and never in the past", async () => {
  const ages = fc.option(fc.integer({ min: -HOUR, max: 3 * DAY }), { nil: undefined });
  const property = fc.property(schedules, instants, ages, (schedule, now, age) => {
    const last = age === undefined ? undefined : previousSlot(schedule, now - age).at;
    const slot = firstRun(schedule, now, last);
    assert.equal(previousSlot(schedule, slot.at).at, slot.at);
    assert.ok(slot.at > (last ?? -Infinity));
    assert.ok(slot.runAt >= now && slot.runAt >= slot.at);
  });
  await fc.assert(property, SEEDED);
});

test("a new test without offset or cron runs within ten seconds, and within two if it is frequent", async () => {
  const property = fc.property(intervals, instants, (schedule, now) => {
    assert.ok(firstRun({ ...schedule, offset: undefined }, now, undefined).runAt < now + 10 * SECOND);
    assert.ok(firstRun({ name: schedule.name, every: 5 * SECOND }, now, undefined).runAt < now + 2 * SECOND);
  });
  await fc.assert(property, SEEDED);
});

test("every 24h with offset 3h and jitter 1h runs between 03:00 and 04:00 UTC, at a new time each day", () => {
  const schedule = { name: "backup", every: DAY, offset: 3 * HOUR, jitter: HOUR };
  const times = Array.from({ length: 30 }, (_, day) => nextSlot(schedule, NOON + day * DAY).runAt % DAY);
  assert.ok(times.every((time) => time >= 3 * HOUR && time < 4 * HOUR));
  assert.equal(new Set(times).size, 30);
});

test("similar names spread evenly over the interval", () => {
  const perSecond = Array(10).fill(0);
  for (let index = 0; index < 10_000; index++) {
    perSecond[Math.floor((nextSlot({ name: `web-${index}`, every: 10 * SECOND }, NOON).at % 10_000) / SECOND)]++;
  }
  assert.ok(
    perSecond.every((count) => count > 880 && count < 1120),
    String(perSecond),
  );
});

test("a missed slot is made up, unless the next is near", () => {
  const schedule = { name: "hourly", every: HOUR };
  const missed = nextSlot(schedule, NOON).at;
  const madeUp = firstRun(schedule, missed + 30 * MINUTE, missed - HOUR);
  assert.equal(madeUp.at, missed);
  assert.ok(madeUp.runAt < missed + 30 * MINUTE + 10 * SECOND);
  assert.equal(firstRun(schedule, missed + HOUR - 5 * SECOND, missed - HOUR).at, missed + HOUR);
});

test("a slot that fell in a handover is run, though the next is near", () => {
  const schedule = { name: "quick", every: 6 * SECOND };
  const { at } = nextSlot(schedule, NOON);
  assert.deepEqual(firstRun(schedule, at + SECOND, at - 6 * SECOND), { at, runAt: at + 2 * SECOND });
  assert.equal(firstRun(schedule, at + SECOND, at).at, at + 6 * SECOND);
});

test("a test that names its time is made up only within five minutes, and a new one waits", () => {
  for (const when of [{ cron: "0 12 * * *" }, { every: DAY, offset: 12 * HOUR }]) {
    const schedule = { name: "noon", ...when };
    assert.equal(firstRun(schedule, NOON + 4 * MINUTE, NOON - DAY).at, NOON);
    assert.equal(firstRun(schedule, NOON + 6 * MINUTE, NOON - DAY).at, NOON + DAY);
    assert.equal(firstRun(schedule, NOON + SECOND, undefined).at, NOON + DAY);
  }
});

test("a slot whose jittered time is still ahead survives a restart", () => {
  const schedule = { name: "noon", cron: "0 12 * * *", jitter: HOUR };
  const slot = previousSlot(schedule, NOON);
  assert.deepEqual(firstRun(schedule, slot.runAt - 1, NOON - DAY), slot);
  assert.deepEqual(firstRun(schedule, slot.runAt - 1, undefined), slot);
});
