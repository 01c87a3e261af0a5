import { DAY, SECOND } from "../../../base/duration.ts";
import { durationText, type Item, type Mapping, Unsupported } from "../draft.ts";
import type { Fields } from "../fields.ts";
import { jsonAt, type Kuma, settingOf } from "./read.ts";

const WEEKDAYS = ["sun", "mon", "tue", "wed", "thu", "fri", "sat"];

export function windowOf(row: Fields, kuma: Kuma, item: Item): Mapping {
  const strategy = row.required("strategy");
  if (strategy === "manual") throw new Unsupported("it is switched by hand, which watchpost silence does here");
  if (row.flag("active") === false) item.leftOut = "it is paused";
  const [start, end] = [row.text("startdate"), row.text("enddate")];
  const keys = { description: row.text("description"), timezone: zoneOf(row, kuma, item.notes) };
  if (strategy === "single") return { ...keys, start, end };

  // A recurring window has no dates here, and must not hold alerts outside of them unnoticed.
  const today = new Date().toISOString().slice(0, 10);
  if (end && end < today) item.leftOut ??= `it ended on ${end}`;
  else if (start && Date.parse(start) > Date.now() + DAY) item.leftOut ??= `it begins on ${start}; put it in then`;
  else if (end) item.notes.push(`Does not end on ${end}. Remove it then.`);
  return { ...keys, ...recurrenceOf(strategy, row) };
}

function recurrenceOf(strategy: string, row: Fields): Mapping {
  if (strategy === "cron") {
    return { cron: row.required("cron"), duration: durationText((row.number("duration") ?? 0) * SECOND) };
  }
  const [from = "", to = ""] = ["starttime", "endtime"].map((column) => row.required(column).slice(0, 5));
  if (strategy === "recurring-weekday") {
    const days = [jsonAt(row, "weekdays") ?? []].flat().map((day) => WEEKDAYS[Number(day) % 7]);
    if (days.length === 0) throw new Unsupported("it has no days");
    return { days, from, to };
  }
  if (strategy === "recurring-day-of-month") {
    // Kuma offers the days before the last too, but never acts on them.
    const days = [jsonAt(row, "daysofmonth")].flat().map((day) => String(day).replace("lastDay1", "L"));
    const [hour, minute] = from.split(":").map(Number);
    const length = (Date.parse(`1970-01-02T${to}Z`) - Date.parse(`1970-01-01T${from}Z`)) % DAY;
    return {
      cron: `${minute} ${hour} ${days.filter((day) => /^(\d+|L)$/.test(day))} * *`,
      duration: durationText(length),
    };
  }
  if (strategy !== "recurring-interval") throw new Unsupported(`Watchpost has no window like Kuma's ${strategy}`);
  const days = row.number("intervalday") ?? 1;
  if (days !== 1) throw new Unsupported(`a window cannot recur every ${days} days; give it weekdays or a cron`);
  return { from, to };
}

function zoneOf(row: Fields, kuma: Kuma, notes: string[]): unknown {
  const own = row.text("timezone");
  const zone = own && own !== "SAME_AS_SERVER" ? own : settingOf(kuma, "serverTimezone");
  if (!zone) notes.push("Its times are taken as UTC, since the file does not have the server's zone. Set timezone.");
  return zone || undefined;
}
