import type { Context } from "hono";
import { html, raw } from "hono/html";
import type { Incident } from "../../alerting/incident.ts";
import { redact } from "../../base/redact.ts";
import { listIncidents } from "../../store/incident-reads.ts";
import { notificationsOf } from "../../store/notifications.ts";
import { incidentQuery } from "../api/incidents.ts";
import { toPage } from "../api/paging.ts";
import { readStanding, type Standing } from "../board.ts";
import type { Web } from "../context.ts";
import { validated } from "../errors.ts";
import { incidentWithId } from "../operations.ts";
import { testPath } from "../paths.ts";
import { type Content, moment, number } from "../views/format.ts";
import { acknowledgeForm, silenceMenu } from "../views/forms.ts";
import { incidentState, incidentTable, lengthOf } from "../views/incident-table.ts";
import { dashboard } from "../views/layout.ts";
import { card, findings, notice, pager, pill, verdict } from "../views/parts.ts";
import { timeline } from "../views/timeline.ts";

const PAGE_SIZE = 50;
const DEPENDANTS_NAMED = 20;

export async function incidentsPage(c: Context, web: Web) {
  const { test, state, cursor } = validated(incidentQuery, c.req.query());
  const found = await listIncidents(web.database, { test, state, after: cursor, limit: PAGE_SIZE + 1 });
  const { items, nextCursor } = toPage(found, PAGE_SIZE, ({ openedAt, id }) => ({ openedAt, id }));
  const link = (query: Record<string, string>) =>
    `/incidents?${new URLSearchParams({ ...(test && { test }), ...query })}`;
  const chip = (label: string, wanted?: string) =>
    html`<a
      class="chip"
      href="${link(wanted ? { state: wanted } : {})}"
      ${wanted === state && raw('aria-current="true"')}
      >${label}</a
    >`;
  const title = test ? `Incidents of ${test}` : "Incidents";
  const body = html`<h1>${title}</h1>
    <div class="filters">
      <nav aria-label="State">${chip("All")}${chip("Open", "open")}${chip("Closed", "closed")}</nav>
    </div>
    <div class="card">${incidentTable(items, { withNames: true })}</div>
    ${pager(false, "", nextCursor !== null && link({ ...(state && { state }), cursor: nextCursor }))}`;
  return dashboard(c, web, "/incidents", { title, body });
}

export async function incidentPage(c: Context, web: Web) {
  const incident = await incidentWithId(web, c.req.param("id") ?? "");
  const { tests, routing } = web.engine.setup;
  const test = tests.get(incident.test.name);
  const open = incident.closedAt === undefined;
  const [notifications, standing] = await Promise.all([
    notificationsOf(web.database, incident.id),
    test && open ? readStanding(web, test) : undefined,
  ]);
  const remedies = new Set(
    notifications.map(({ action }) => action).filter((name) => routing.channel(name)?.remediation),
  );
  const path = `/incidents/${incident.id}`;
  const title = incident.title ? redact(incident.title) : `${incident.test.name} ${open ? "is" : "was"} down`;
  const [tone, label] = incidentState(incident);
  const { evidence } = incident;
  const body = [
    verdict(tone, html`${title} ${pill(tone, label)}`, html`For ${lengthOf(incident)}, from ${moment(incident.since)}`),
    html`<div class="controls" id="controls">
      ${open && !incident.acknowledgedBy && acknowledgeForm(incident.id, path)}
      ${test && html`<a class="button" href="${testPath(test.name)}">Open the test</a>`}
      ${test && open && silenceMenu(test.name, path)}
    </div>`,
    html`<div class="stack" id="circumstances">${circumstances(incident, standing, notifications.length > 0)}</div>`,
    card(open ? "What is wrong" : "What was wrong", [
      incident.test.description && html`<p>${redact(incident.test.description)}</p>`,
      findings(incident),
      evidence &&
        html`<details>
          <summary>The response that opened it</summary>
          <pre class="output">${redact(evidence.content)}</pre>
        </details>`,
    ]),
    card("Timeline", timeline(incident, notifications, remedies)),
  ];
  return dashboard(c, web, "/incidents", { title, body, alarmed: open });
}

function circumstances(incident: Incident, standing: Standing | undefined, anyNotification: boolean): Content {
  const { dependants, flapping, closedAt } = incident;
  const more = dependants.length - DEPENDANTS_NAMED;
  const named = dependants.slice(0, DEPENDANTS_NAMED).join(", ") + (more > 0 ? ` and ${number(more)} more` : "");
  const open = closedAt === undefined;
  return [
    !anyNotification && notice("warn", open ? "Nobody has been told" : "Nobody was told", whyUntold(standing)),
    open && flapping && notice("warn", "Flapping", "Its changes are not reported until it settles."),
    open && named && notice("info", "The alerts of its dependants are held", named),
  ];
}

function whyUntold(standing: Standing | undefined): Content {
  if (!standing) return undefined;
  const { test, silence, maintenance } = standing;
  if (test.actions.length === 0) return "The test has no actions.";
  if (silence) return html`The test is silenced until ${moment(silence.endsAt)}.`;
  if (maintenance) return `The test is in the maintenance window ${maintenance.name}.`;
  if (test.dependsOn.length > 0)
    return `Alerts are held while a test it depends on fails: ${test.dependsOn.join(", ")}.`;
  return "None of its actions is due yet.";
}
