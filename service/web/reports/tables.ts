// A report as rows of text, the same for the page and for the command.
import { formatCsv } from "../../base/csv.ts";
import { formatDuration, SECOND } from "../../base/duration.ts";
import type { Figures, Report } from "./report.ts";

export const HEADINGS = ["Availability", "Downtime", "Incidents", "Time to acknowledge", "Maintenance", "Monitored"];

export const monthName = (month: string) =>
  new Date(`${month}-01`).toLocaleDateString("en", { month: "long", year: "numeric", timeZone: "UTC" });

export function headingOf({ month, begun, complete }: Pick<Report, "month" | "begun" | "complete">): string {
  return `${monthName(month)}${complete ? "" : begun ? " so far" : " has not begun"}`;
}

/** Rounded down, so that 100 means that nothing failed. */
const percent = (share: number) => (Math.floor(share * 100_000 + 1e-7) / 1000).toFixed(3);

/** For people, under `HEADINGS`. */
export function cellsOf(figures: Figures): string[] {
  const { availability, downMs, incidents, acknowledged, meanTimeToAcknowledgeMs, maintenanceMs, monitoredMs } =
    figures;
  const length = (ms: number) => (ms > 0 ? formatDuration(ms) : "–");
  return [
    availability === undefined ? "no data" : `${percent(availability)}%`,
    length(downMs),
    String(incidents),
    meanTimeToAcknowledgeMs === undefined
      ? "–"
      : `${formatDuration(meanTimeToAcknowledgeMs)} (${acknowledged} of ${incidents})`,
    length(maintenanceMs),
    length(monitoredMs),
  ];
}

const seconds = (ms: number | undefined) => (ms === undefined ? "" : String(Math.round(ms / SECOND)));

const COLUMNS: Record<string, (figures: Figures) => string> = {
  name: ({ name }) => name,
  availability_percent: ({ availability }) => (availability === undefined ? "" : percent(availability)),
  downtime_seconds: ({ downMs }) => seconds(downMs),
  incidents: ({ incidents }) => String(incidents),
  acknowledged: ({ acknowledged }) => String(acknowledged),
  mean_seconds_to_acknowledge: ({ meanTimeToAcknowledgeMs }) => seconds(meanTimeToAcknowledgeMs),
  maintenance_seconds: ({ maintenanceMs }) => seconds(maintenanceMs),
  monitored_seconds: ({ monitoredMs }) => seconds(monitoredMs),
};

/** Every row names its month, so that the files of several months can be joined. */
export function reportCsv({ month, timezone, tests, tags }: Omit<Report, "from" | "to">): string {
  const row = (kind: string) => (figures: Figures) => [
    month,
    timezone,
    kind,
    ...Object.values(COLUMNS).map((cell) => cell(figures)),
  ];
  return formatCsv([
    ["month", "timezone", "kind", ...Object.keys(COLUMNS)],
    ...tests.map(row("test")),
    ...tags.map(row("tag")),
  ]);
}
