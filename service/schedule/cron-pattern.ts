import { validateDetailed, type ParsedFields } from "node-cron";
import { DAY, HOUR, MINUTE, SECOND } from "../base/duration.ts";
import { startOfDay } from "./wall-clock.ts";

/** The rarest pattern, such as the fifth Monday of February, comes round within this. */
export const LONGEST_CRON_GAP = 41 * 366 * DAY;

const FIELD_RANGES: Record<string, string> = {
  second: "second (0-59)",
  minute: "minute (0-59)",
  hour: "hour (0-23)",
  dayOfMonth: "day of the month (1-31, L, L-3, 15W or LW)",
  month: "month (1-12 or jan-dec)",
  dayOfWeek: "day of the week (0-7 or sun-sat)",
};

/** The last value of each field, from the seconds to the day of the week. */
const LAST_VALUES = [59, 59, 23, 31, 12, 6];
const [SUNDAY, MONDAY, FRIDAY, SATURDAY] = [0, 1, 5, 6];

/** A cron expression as a set of wall times. It knows nothing of zones. */
export class CronPattern {
  readonly #fields: ParsedFields;
  readonly #eitherDay: boolean;
  /** As Debian's cron has it: neither the minute nor the hour starts with `*`. */
  readonly hasFixedTime: boolean;

  /** Throws an error whose message says what is wrong with the expression. */
  constructor(expression: string) {
    const parts = expression.trim().split(/\s+/);
    this.#fields = parseFields(parts);
    const isWild = (part = "") => /^([*?]|@hourly$)/i.test(part);
    this.hasFixedTime = !parts.slice(-5).slice(0, 2).some(isWild);
    // As in crontab, "0 0 1 * mon" is the first of the month and also every Monday.
    this.#eitherDay = parts.length > 1 && ![parts.at(-3), parts.at(-1)].some(isWild);
    if (this.after(0) === Infinity) throw new Error("this cron expression matches no date; check the day of the month");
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
    const byDate = dayOfMonth.some((entry) => namesDay(entry, day, daysLeft, weekday));
    const byWeekday =
      dayOfWeek.includes(weekday) ||
      dayOfWeek.includes(`${weekday}#${Math.ceil(day / 7)}`) ||
      (daysLeft < 7 && dayOfWeek.includes(`${weekday}L`));
    return this.#eitherDay ? byDate || byWeekday : byDate && byWeekday;
  }
}

/** `entry` is a number, `L`, `L-3`, or `15W` or `LW` for the nearest working day within the month. */
function namesDay(entry: number | string, day: number, daysLeft: number, weekday: number): boolean {
  if (typeof entry === "number") return entry === day;
  if (!entry.endsWith("W")) return daysLeft === Number(entry.slice("L-".length));
  const ahead = entry === "LW" ? daysLeft : Number.parseInt(entry) - day;
  if (ahead > daysLeft || weekday === SATURDAY || weekday === SUNDAY) return false;
  if (weekday === FRIDAY && (ahead === 1 || (ahead === 2 && daysLeft === 2))) return true;
  if (weekday === MONDAY && (ahead === -1 || (ahead === -2 && day === 3))) return true;
  return ahead === 0;
}

function parseFields(parts: string[]): ParsedFields {
  const expression = parts.join(" ");
  // node-cron expands a range before it checks the bounds.
  if (/\d{3}/.test(expression)) throw new Error("a number in this cron expression is too large");
  if (/\/(6[1-9]|[7-9]\d)/.test(expression)) throw new Error("a cron step starts again each hour; use every instead");
  if (/\/(2[5-9]|[3-9]\d)/.test(parts.at(-4) ?? "")) {
    throw new Error("a step in the hours starts again each day; use every instead");
  }
  // "5/15" is "5-59/15".
  const ranged = parts.map((part, at) =>
    part.replace(/(?<=^|,)(\w+)\//g, (_, first: string) => {
      return `${first}-${Math.max(Number(first) || 0, LAST_VALUES.at(at - parts.length) ?? 0)}/`;
    }),
  );
  // node-cron refuses the 31st of February even beside a weekday, so it is shown the day and the month apart.
  const without = (at: number) => validFields(ranged.map((part, index) => (index === parts.length + at ? "*" : part)));
  const fields = { ...without(-2), month: without(-3).month };
  for (const values of [fields.hour, fields.minute, fields.second]) values.sort((a, b) => a - b);
  return fields;
}

function validFields(parts: string[]): ParsedFields {
  const { fields, errors } = validateDetailed(parts.join(" "));
  if (fields) return fields;
  const range = FIELD_RANGES[errors[0]?.field ?? ""];
  if (range) throw new Error(`"${errors[0]?.value}" is not a valid ${range}`);
  throw new Error('expected five cron fields (minute, hour, day, month, weekday), such as "0 3 * * *"');
}
