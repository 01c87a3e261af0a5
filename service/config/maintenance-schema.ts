import { z } from "zod";
import { durationBetween, name, oneOrMany } from "../base/config-values.ts";
import { DAY, SECOND } from "../base/duration.ts";
import type { Maintenance, Period } from "../schedule/maintenance.ts";
import { cronExpression, dateTime, EVERY_DAY, timeOfDay, timeZone, weekdays } from "./time-values.ts";

const FORMS = "start and end, or cron and duration, or from and to (with days)";

// An empty list is refused because it would cover every test, the opposite of what it says.
const selection = oneOrMany(name).refine((names) => names.length > 0, "must not be empty; leave it out instead");

const keys = z.strictObject({
  name,
  description: z.string().optional(),
  tests: selection.optional().describe("The tests it covers; * stands for any text. Without tests and tags: all"),
  tags: selection.optional().describe("It also covers the tests that have one of these tags"),
  timezone: timeZone.prefault("UTC").describe("The zone of its times, such as Europe/Berlin"),
  start: dateTime.optional().describe("When a one-off window opens, such as 2027-03-01 22:00"),
  end: dateTime.optional().describe("When a one-off window closes"),
  cron: cronExpression.optional().describe("When a recurring window opens"),
  duration: durationBetween(SECOND).optional().describe("How long it stays open after cron or start"),
  days: oneOrMany(weekdays).optional().describe("The days on which it opens, such as sat or mon-fri. Default: all"),
  from: timeOfDay.optional().describe("The time of day at which it opens, such as 22:00"),
  to: timeOfDay.optional().describe("The time of day at which it closes, on the next day if earlier than from"),
});

export const maintenanceSchema = keys.transform((window, context): Maintenance => {
  const period = periodOf(window);
  if ("message" in period) {
    context.addIssue({ code: "custom", ...period });
    return z.NEVER;
  }
  const { name, description, tests = [], tags = [], timezone } = window;
  return { name, description, tests, tags, timezone, ...period };
});

function periodOf(window: z.output<typeof keys>): Period | { message: string; path: string[] } {
  const { start, end, cron, duration, days, from, to, timezone } = window;
  const given = Object.entries({ start, end, cron, duration, days, from, to })
    .filter(([, value]) => value !== undefined)
    .map(([key]) => key);
  const only = (...allowed: string[]) => given.every((key) => allowed.includes(key));

  if (start && end && only("start", "end")) {
    const period = { start: start(timezone), end: end(timezone) };
    return period.start < period.end ? period : { message: "must be later than start", path: ["end"] };
  }
  if (start && duration && only("start", "duration"))
    return { start: start(timezone), end: start(timezone) + duration };
  if (cron && duration && only("cron", "duration")) return { cron, duration };
  if (days && only("days")) return { days: days.flat(), from: 0, to: DAY };
  if (from !== undefined && to !== undefined && only("days", "from", "to")) {
    if (from === to) return { message: "must differ from from; a whole day is 00:00 to 24:00", path: ["to"] };
    return { days: days?.flat() ?? EVERY_DAY, from, to };
  }
  return {
    message: `a window needs ${FORMS}${given.length > 0 ? `; this one has ${given.join(", ")}` : ""}`,
    path: [],
  };
}
