import { type Command, Option } from "commander";
import type { z } from "zod";
import type { reportAnswer } from "../web/api/reports.ts";
import type { Figures } from "../web/reports/report.ts";
import { cellsOf, headingOf, HEADINGS, reportCsv } from "../web/reports/tables.ts";
import { ApiClient, type ClientFlags, withClientFlags } from "./api-client.ts";
import { table } from "./table.ts";

type ReportAnswer = z.output<typeof reportAnswer>;

interface Flags extends ClientFlags {
  month?: string;
  timezone?: string;
  csv?: boolean;
}

export function define(command: Command): void {
  withClientFlags(command)
    .description("show availability, downtime and incidents in a calendar month, for each test and tag")
    .option("--month <month>", "such as 2026-11 (default: this month so far)")
    .option("--timezone <zone>", "where the month begins and ends, such as Europe/Berlin (default: the status page's)")
    .addOption(new Option("--csv", "print CSV for a spreadsheet").conflicts("json"))
    .action(async (flags: Flags) => {
      const query = new URLSearchParams();
      for (const key of ["month", "timezone"] as const) if (flags[key] !== undefined) query.set(key, flags[key]);
      const report = await new ApiClient(flags).request<ReportAnswer>("GET", `/report?${query}`);
      if (flags.csv) process.stdout.write(reportCsv(report));
      else console.log(flags.json ? JSON.stringify(report, null, 2) : textOf(report));
    });
}

function textOf(report: ReportAnswer): string {
  const { timezone, tests, tags } = report;
  const rowsOf = (kind: string, all: Figures[]) => [
    [kind, ...HEADINGS].map((heading) => heading.toUpperCase()),
    ...all.map((figures) => [figures.name, ...cellsOf(figures)]),
  ];
  const rows = [...rowsOf("test", tests), ...(tags.length > 0 ? [[], ...rowsOf("tag", tags)] : [])];
  return `${headingOf(report)}, in ${timezone}\n\n${table(rows)}`;
}
