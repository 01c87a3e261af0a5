import { type Context, Hono } from "hono";
import { html } from "hono/html";
import { monthAt } from "../../schedule/calendar.ts";
import { reportQuery } from "../api/reports.ts";
import type { Web } from "../context.ts";
import { testPath } from "../paths.ts";
import { type Figures, readReport, type Report } from "../reports/report.ts";
import { cellsOf, headingOf, HEADINGS, monthName, reportCsv } from "../reports/tables.ts";
import { timeZoneOf } from "../status/facts.ts";
import { controlsOf, type Filled, mistakesOf } from "../views/filled-form.ts";
import type { Content, Html } from "../views/format.ts";
import { dashboard } from "../views/layout.ts";
import { card, pager, table } from "../views/parts.ts";
import { pageOfList } from "./numbered-pages.ts";

/** This one, and those whose history is sure to be kept whole. */
const MONTHS_OFFERED = 13;

export function reportRoutes(web: Web): Hono {
  return new Hono()
    .get("/", (c) => reportsPage(c, web))
    .get("/csv", async (c) => {
      const { data } = reportQuery.safeParse(wantedOf(c));
      if (!data) return reportsPage(c, web);
      const report = await readReport(web, data);
      return c.body(reportCsv(report), 200, {
        "content-type": "text/csv; charset=utf-8",
        "content-disposition": `attachment; filename="availability-${report.month}.csv"`,
      });
    });
}

const wantedOf = (c: Context) => ({
  month: c.req.query("month") || undefined,
  timezone: c.req.query("timezone") || undefined,
});

async function reportsPage(c: Context, web: Web) {
  const { data, error } = reportQuery.safeParse(wantedOf(c));
  const report = data && (await readReport(web, data));
  const filled = { typed: new URLSearchParams(c.req.query()), mistakes: mistakesOf(error) };
  const body = [
    html`<h1>${report ? headingOf(report) : "Reports"}</h1>
      <p class="muted">
        Availability is the share of the monitored time that a test was up. Maintenance counts for neither side.
      </p>`,
    chooser(web, filled, report),
    report && tables(report, c.req.query("page")),
  ];
  if (error) c.status(400);
  return dashboard(c, web, "/reports", { title: "Reports", body, live: false });
}

const queryOf = ({ month, timezone }: Report) => new URLSearchParams({ month, timezone }).toString();

function chooser({ engine, database }: Web, filled: Filled, report: Report | undefined): Html {
  const { input, select } = controlsOf("report", filled);
  const timezone = report?.timezone ?? timeZoneOf(engine.setup.config);
  const current = monthAt(timezone, database.clock.now());
  const [year = 0, month = 0] = current.split("-").map(Number);
  const months = Array.from({ length: MONTHS_OFFERED }, (_, back) => monthAt("UTC", Date.UTC(year, month - 1 - back)));
  const options = [...new Set([...months, report?.month ?? current])].map((one): [string, string] => [
    one,
    monthName(one),
  ]);
  return html`<form class="entries" action="/reports">
    ${select("Month", "month", options, current)} ${input("Time zone", "timezone", timezone)}
    <button class="primary">Show</button>
    <button formaction="/reports/csv">Download CSV</button>
  </form>`;
}

const labelOf = ({ name, title }: Figures) => title ?? name;

function tables(report: Report, page: string | undefined): Content {
  const sorted = report.tests.toSorted((a, b) => labelOf(a).localeCompare(labelOf(b), "en"));
  const tests = pageOfList(sorted, page, (number) => `/reports?${queryOf(report)}&page=${number}`);
  const tableOf = (kind: string, all: Figures[], pathOf: (name: string) => string) => {
    const rows = all.map((figures) => [
      html`<a href="${pathOf(figures.name)}">${labelOf(figures)}</a>`,
      ...cellsOf(figures),
    ]);
    return html`<div class="report">${table([kind, ...HEADINGS], rows, "The config has none.")}</div>`;
  };
  const tagPath = (tag: string) => `/?${new URLSearchParams({ tag })}`;
  return [
    card("Tests", tableOf("Test", tests.items, testPath)),
    pager(tests.previous, tests.position, tests.next),
    report.tags.length > 0 && card("Tags", tableOf("Tag", report.tags, tagPath), "Each summed over its tests"),
  ];
}
