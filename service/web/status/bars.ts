import { html, raw } from "hono/html";
import type { CalendarDay } from "../../schedule/calendar.ts";
import type { Spent } from "../../schedule/uptime.ts";
import { type Html, span } from "../views/format.ts";
import type { Tone } from "../views/parts.ts";

/** Of a day's measured time: more downtime than this is an outage, and less slowness is not worth a colour. */
const NOTABLE = 0.01;
const NO_DATA: Spent = { upMs: 0, degradedMs: 0, downMs: 0, maintenanceMs: 0 };

export const LEGEND: [Tone, string][] = [
  ["good", "Up"],
  ["warn", "Degraded or briefly down"],
  ["bad", "Down"],
  ["info", "Maintenance"],
  ["quiet", "No data"],
];

export function labelsOf(days: CalendarDay[]): string[] {
  const { format } = new Intl.DateTimeFormat("en", { month: "short", day: "numeric", timeZone: "UTC" });
  return days.map(({ date }) => format(new Date(date)));
}

/** A bar for each day. Pointing at one tells its story, and a screen reader is told of the days with downtime. */
export function bars(labels: string[], spent: Spent[]): Html {
  const days = labels.map((label, index) => ({ label, ...(spent[index] ?? NO_DATA) }));
  const bad = days.filter(({ downMs }) => downMs > 0).map(({ label, downMs }) => `${label}, ${span(downMs)}`);
  const told = bad.length > 0 ? `Downtime: ${bad.join("; ")}` : "No downtime was recorded";
  // Dates and numbers need no escaping, and a page has thousands of these.
  const marks = days.map((day) => `<i class="${toneOf(day)}" data-tip="${day.label}: ${storyOf(day)}"></i>`);
  return html`<div class="days" role="img" aria-label="${told}">${raw(marks.join(""))}</div>`;
}

function toneOf({ upMs, degradedMs, downMs, maintenanceMs }: Spent): Tone {
  const notable = (upMs + downMs) * NOTABLE;
  if (downMs > notable) return "bad";
  if (downMs > 0 || degradedMs > notable) return "warn";
  if (maintenanceMs > upMs) return "info";
  return upMs > 0 ? "good" : "quiet";
}

function storyOf({ upMs, degradedMs, downMs, maintenanceMs }: Spent): string {
  const parts = [
    downMs > 0 ? `down for ${span(downMs)}` : upMs > 0 && "no downtime",
    degradedMs > 0 && `degraded for ${span(degradedMs)}`,
    maintenanceMs > 0 && `maintenance for ${span(maintenanceMs)}`,
  ];
  return parts.filter(Boolean).join(", ") || "no data";
}
