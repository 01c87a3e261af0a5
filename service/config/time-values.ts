import { z } from "zod";
import { HOUR, MINUTE } from "../base/duration.ts";
import { messageOf } from "../base/errors.ts";
import { cronFor } from "../schedule/cron.ts";
import { isTimeZone, toInstant } from "../schedule/wall-clock.ts";
import { didYouMean } from "./suggest.ts";

const WEEKDAYS = ["sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday"];
export const EVERY_DAY = WEEKDAYS.map((_, day) => day);

/** Text that `read` makes sense of. What it throws is shown to the operator. */
function textAs<Value>(expected: string, read: (text: string) => Value | undefined) {
  return z.string(`expected ${expected}`).transform((text, context) => {
    try {
      const value = read(text.trim());
      if (value !== undefined) return value;
      context.addIssue(`expected ${expected}`);
    } catch (error) {
      context.addIssue(messageOf(error));
    }
    return z.NEVER;
  });
}

export const cronExpression = textAs('a cron expression, such as "0 3 * * *"', (text) => {
  cronFor(text);
  return text;
});

export const timeZone = textAs("a time zone, such as Europe/Berlin", (text) => {
  if (isTimeZone(text)) return text;
  const hint = didYouMean(text, Intl.supportedValuesOf("timeZone")) ?? "use a name such as Europe/Berlin or UTC";
  throw new Error(`unknown time zone "${text}"; ${hint}`);
});

/** Milliseconds since midnight. */
export const timeOfDay = textAs('a time on the 24-hour clock, such as "22:30"', (text) => {
  if (!/^(([01]?\d|2[0-3]):[0-5]\d|24:00)(:00)?$/.test(text)) return undefined;
  const [hours = 0, minutes = 0] = text.split(":").map(Number);
  return hours * HOUR + minutes * MINUTE;
});

/** One day or a range of them, as numbers with 0 for Sunday. */
export const weekdays = textAs("a day or a range of days, such as sat or mon-fri", (text) => {
  const ends = text.toLowerCase().split(/\s*-\s*/);
  const days = ends.map((end) => WEEKDAYS.findIndex((day) => end.length >= 3 && day.startsWith(end)));
  const [first = -1, last = first] = days;
  if (days.length > 2 || days.includes(-1)) return undefined;
  return Array.from({ length: ((last - first + 7) % 7) + 1 }, (_, step) => (first + step) % 7);
});

const DATE_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d(?:\.\d+)?)? ?(Z|[+-]\d\d:?\d\d)?)?$/;

/** Gives a function of the time zone, which matters only when the text has no offset of its own. */
export const dateTime = textAs("a date and time, such as 2027-03-01 22:00 or 2027-03-01T22:00:00Z", (text) => {
  const [, date, time = "00:00", seconds = "", offset] = DATE_TIME.exec(text) ?? [];
  const parsed = Date.parse(`${date}T${time}${seconds}${offset ?? "Z"}`);
  if (!date || Number.isNaN(parsed)) return undefined;
  // Date.parse would turn the 30th of February into a day in March.
  if (!new Date(date).toISOString().startsWith(date)) throw new Error(`there is no such day as ${date}`);
  return (zone: string) => (offset ? parsed : toInstant(zone, parsed));
});
