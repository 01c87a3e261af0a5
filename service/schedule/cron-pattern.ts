import { validateDetailed, type ParsedFields } from "node-cron";
import { DAY, HOUR, MINUTE, SECOND } from "../base/duration.ts";
import { startOfDay } from "./wall-clock.ts";

/** The rarest pattern, such as the fifth Monday of February, comes round within this. */
export const LONGEST_CRON_GAP = 41 * 366 * DAY;

const FIELD_RANGES: Record<string, string> = {
  second: "second (0-59)",
  minute: "minute (0-59)",
  hour: "hour (0-23)",
  dayOfMonth: "day of the month (1-31 or L, and one that the month has)",
  month: "month (1-12 or jan-dec)",
  dayOfWeek: "day of the week (0-7 or sun-sat)",
};

/** A cron expression as a set of wall times. It knows nothing of zones. */
export class CronPattern {
  readonly #fields: ParsedFields;
  readonly #eitherDay: boolean;

  /** Throws an error whose message says what is wrong with the expression. */
  constructor(expression: string) {
    const parts = expression.trim().split(/\s+/);
    this.#fields = parseFields(parts.join(" "));
    // As in crontab, "0 0 1 * mon" is the first of the month and also every Monday.
    this.#eitherDay = parts.length > 1 && [parts.at(-3), parts.at(-1)].every((part) => !/^[*?]/.test(part ?? ""));
    if (this.after(0) === Infinity) throw new Error("this cron expression matches no date");
  }

  get everyHour(): boolean {
    return new Set(this.#fields.hour).size === 24;
  }

  /** The first matching wall time later than `wall`. */
  after(wall: number): number {
    for (let day = startOfDay(wall); day < wall + LONGEST_CRON_GAP; day += DAY) {
      const time = this.#matchesDay(new Date(day)) ? this.#timeOfDayAfter(wall - day) : undefined;
      if (time !== undefined) return day + time;
    }
    return Infinity;
  }

  #timeOfDayAfter(time: number): number | undefined {
    const { hour: hours, minute: minutes, second: seconds } = this.#fields;
    for (const hour of hours) {
      if ((hour + 1) * HOUR <= time) continue;
      for (const minute of minutes) {
        const start = hour * HOUR + minute * MINUTE;
        const second = seconds.find((candidate) => start + candidate * SECOND > time);
        if (second !== undefined) return start + second * SECOND;
      }
    }
    return undefined;
  }

  #matchesDay(date: Date): boolean {
    const { month, dayOfMonth, dayOfWeek } = this.#fields;
    if (!month.includes(date.getUTCMonth() + 1)) return false;
    const day = date.getUTCDate();
    const weekday = date.getUTCDay();
    const daysLeft = new Date(Date.UTC(date.getUTCFullYear(), date.getUTCMonth() + 1, 0)).getUTCDate() - day;
    const byDate = dayOfMonth.includes(day) || (daysLeft === 0 && dayOfMonth.includes("L"));
    const byWeekday =
      dayOfWeek.includes(weekday) ||
      dayOfWeek.includes(`${weekday}#${Math.ceil(day / 7)}`) ||
      (daysLeft < 7 && dayOfWeek.includes(`${weekday}L`));
    return this.#eitherDay ? byDate || byWeekday : byDate && byWeekday;
  }
}

function parseFields(expression: string): ParsedFields {
  // node-cron expands a range before it checks the bounds.
  if (/\d{3}/.test(expression)) throw new Error("a number in this cron expression is too large");
  if (/\/(6[1-9]|[7-9]\d)/.test(expression)) throw new Error("a cron step starts again each hour; use every instead");
  if (/\/(2[5-9]|[3-9]\d)/.test(expression.split(" ").at(-4) ?? "")) {
    throw new Error("a step in the hours starts again each day; use every instead");
  }
  if (/(^|[ ,])\d+\//.test(expression)) throw new Error("a cron step needs a range or *, as in 5-59/15 or */15");
  const { fields, errors } = validateDetailed(expression);
  if (!fields) {
    const range = FIELD_RANGES[errors[0]?.field ?? ""];
    if (range) throw new Error(`"${errors[0]?.value}" is not a valid ${range}`);
    throw new Error('expected five cron fields (minute, hour, day, month, weekday), such as "0 3 * * *"');
  }
  if (fields.dayOfMonth.some((day) => typeof day === "string" && day !== "L")) {
    throw new Error("the day of the month takes numbers and L; W and L-n are not supported");
  }
  for (const values of [fields.hour, fields.minute, fields.second]) values.sort((a, b) => a - b);
  return fields;
}
