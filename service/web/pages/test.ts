import type { Context } from "hono";
import { html, raw } from "hono/html";
import { formatDuration } from "../../base/duration.ts";
import { redact } from "../../base/redact.ts";
import type { Test } from "../../config/schema.ts";
import { DEFAULT_EVERY } from "../../schedule/slots.ts";
import { lastFailure, type PastResult, recentResults } from "../../store/history.ts";
import { listIncidents } from "../../store/incident-reads.ts";
import { type Point, type Range, series, tallies, type Tally } from "../../store/uptime.ts";
import { readSnapshot, type Snapshot } from "../board.ts";
import type { Web } from "../context.ts";
import { titleFor } from "../names.ts";
import { pingsOf, testNamed } from "../operations.ts";
import { segment, testPath } from "../paths.ts";
import { nextRunAt } from "../state.ts";
import { checkList } from "../views/checks.ts";
import { type Content, count, type Html, latency, moment, relative, uptime } from "../views/format.ts";
import { acknowledgeForm, silenceMenu } from "../views/forms.ts";
import { incidentTable } from "../views/incident-table.ts";
import { dashboard } from "../views/layout.ts";
import { button, card, facts, findings, nothing, notice, pill, verdict } from "../views/parts.ts";
import { pingTable } from "../views/pings.ts";
import { holdUntilDue, plot } from "../views/plot.ts";
import { explanation, markOf, STATE_LABELS, STATE_TONES, titleOf } from "../views/snapshot.ts";

const RANGE_LABELS: Record<Range, string> = { "24h": "24 hours", "30d": "30 days", "1y": "1 year" };
const RANGES = Object.keys(RANGE_LABELS) as Range[];
const RUNS_LISTED = 6;
const INCIDENTS_LISTED = 5;

export async function testPage(c: Context, web: Web) {
  const { database } = web;
  const asked = c.req.param("name") ?? "";
  const test = testNamed(web, asked);
  const { name } = test;
  // Not for good, as another test may take the former name.
  if (name !== asked.trim()) return c.redirect(testPath(name) + new URL(c.req.url).search);
  const range = RANGES.find((known) => known === c.req.query("range")) ?? "24h";
  const [snapshot, points, failure, runs, incidents, pings, totals] = await Promise.all([
    readSnapshot(web, test),
    series(database, test, range),
    lastFailure(database, name),
    recentResults(database, [name], { limit: RUNS_LISTED }),
    listIncidents(database, { test: name, limit: INCIDENTS_LISTED }),
    pingsOf(web, test),
    Promise.all(RANGES.map(async (each) => (await tallies(database, [test], each)).get(name))),
  ]);
  const { state } = snapshot;
  const isCalm = state === "up" || state === "degraded" || state === "paused";
  const headline = html`${titleOf(test)} ${pill(STATE_TONES[state], STATE_LABELS[state])}`;
  const failureCard = failure && card("Last failure", findings(failure), relative(failure.startedAt));
  const allIncidents = html`<a href="/incidents?${new URLSearchParams({ test: name }).toString()}">All incidents</a>`;
  const body = [
    verdict(STATE_TONES[state], headline, explanation(snapshot)),
    controls(snapshot),
    requested(Number(c.req.query("requested")), snapshot),
    circumstances(snapshot),
    !isCalm && failureCard,
    pings && card("Last pings", pingTable(pings)),
    history(test, range, totals, points),
    isCalm && failureCard,
    card("What it checks", checkList(test)),
    html`<div class="columns" id="columns">
      ${card("Latest runs", runList(runs.get(name) ?? []))} ${card("Details", details(web, test))}
    </div>`,
    card("Incidents", incidentTable(incidents), incidents.length > 0 && allIncidents),
  ];
  return dashboard(c, web, "/", { title: `${titleOf(test)} is ${state}`, body, alarmed: state === "down" });
}

function controls({ test, incident, warning }: Snapshot): Html {
  const path = testPath(test.name);
  return html`<div class="controls" id="controls">
    ${incident && !incident.acknowledgedBy && acknowledgeForm(incident.id, path)}
    ${incident && html`<a class="button" id="open-incident" href="/incidents/${incident.id}">Incident</a>`}
    ${warning && html`<a class="button" id="open-warning" href="/incidents/${warning.id}">Warning</a>`}
    ${test.enabled && button(`${path}/run`, "Run now")} ${silenceMenu(test.name, path)}
  </div>`;
}

/** After "Run now", until the result is in. */
function requested(at: number, { lastRun }: Snapshot): Content {
  if (!at || (lastRun && lastRun.startedAt + lastRun.durationMs >= at)) return undefined;
  return html`<div id="requested" data-hurry>${notice("info", "A run has been requested")}</div>`;
}

function circumstances({ test, incident, silence, maintenance }: Snapshot): Content {
  const back = new URLSearchParams({ next: testPath(test.name) });
  const notices = [
    incident?.flapping && notice("warn", "Flapping", "Its changes are not reported until it settles."),
    incident?.acknowledgedBy && notice("info", `Acknowledged by ${redact(incident.acknowledgedBy)}`),
    maintenance && notice("info", `In the maintenance window ${maintenance.name}`, "It runs, but sends no alerts."),
    silence &&
      notice("info", html`Silenced by ${redact(silence.createdBy)} until ${moment(silence.endsAt)}`, [
        redact(silence.reason),
        button(`/silences/${silence.id}/end?${back}`, "End the silence", "small"),
      ]),
  ].filter(Boolean);
  return notices.length > 0 && html`<div class="stack" id="circumstances">${notices}</div>`;
}

function history(test: Test, range: Range, totals: (Tally | undefined)[], points: Point[]): Html {
  const tabs = RANGES.map((each, index) => {
    const { uptime: share, passed = 0, failed = 0, meanMs } = totals[index] ?? {};
    return html`<a class="tile" href="?range=${each}" ${each === range && raw('aria-current="true"')}>
      <span>${RANGE_LABELS[each]}</span> <b>${uptime(share)}</b>
      <small
        >${count(passed + failed, "run")}${meanMs !== undefined && html`<span>, mean ${latency(meanMs)}</span>`}</small
      >
    </a>`;
  });
  const steps = holdUntilDue(points, test, Date.now());
  const unseen = steps.filter((point) => point.uptime === undefined && point.maintenanceMs === 0).length / steps.length;
  return card(
    "Uptime and latency",
    html`<nav class="tiles" aria-label="Range">${tabs}</nav>
      ${plot(steps)}`,
    unseen >= 0.01 && `No data for ${Math.floor(unseen * 100)}% of this range`,
  );
}

function runList(runs: PastResult[]): Html {
  if (runs.length === 0) return nothing("It has not run yet.");
  const items = runs.map(
    (run) =>
      html`<li>
        ${pill(...markOf(run))} ${moment(run.startedAt)} <span>${latency(run.durationMs)}</span>
        ${run.message && html`<p class="muted">${redact(run.message)}</p>`}
      </li>`,
  );
  return html`<ul class="runs">
    ${items}
  </ul>`;
}

function details(web: Web, test: Test): Html {
  const { cron, timezone = "UTC", every = DEFAULT_EVERY } = test;
  const routes = test.actions.map(({ action, after }) => (after ? `${action} after ${formatDuration(after)}` : action));
  const badge = `/badges/${segment(test.name)}/status.svg`;
  return facts([
    ["Name", test.title && test.name],
    ["Description", redact(test.description ?? "")],
    ["Next run", test.enabled && relative(nextRunAt(test, Date.now()))],
    ["Schedule", cron ? html`<code>${cron}</code> ${timezone}` : `every ${formatDuration(every)}`],
    ["Timeout", formatDuration(test.timeout)],
    ["Down after", count(test.failAfter, "failed run")],
    ["Alerts", routes.join(", ") || html`<span class="toned warn">None: nobody is told when it fails</span>`],
    ["Warnings", test.warnActions.join(", ")],
    [
      "Depends on",
      test.dependsOn.map((name) => html`<a class="chip" href="${testPath(name)}">${titleFor(web, name)}</a>`),
    ],
    ["Tags", test.tags.map((tag) => html`<a class="chip" href="/?tag=${encodeURIComponent(tag)}">#${tag}</a>`)],
    ["Public", test.public && html`<a href="${badge}"><img src="${badge}" alt="Its status badge" height="20" /></a>`],
  ]);
}
