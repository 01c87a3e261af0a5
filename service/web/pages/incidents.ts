import type { Context } from "hono";
import { html, raw } from "hono/html";
import { isDeliberate } from "../../alerting/hold.ts";
import type { Incident } from "../../alerting/incident.ts";
import { redact } from "../../base/redact.ts";
import { listIncidents } from "../../store/incident-reads.ts";
import { notificationsOf } from "../../store/notifications.ts";
import { incidentQuery } from "../api/incidents.ts";
import { toPage } from "../api/paging.ts";
import type { Web } from "../context.ts";
import { validated } from "../errors.ts";
import { currentName, titleFor } from "../names.ts";
import { incidentWithId } from "../operations.ts";
import { testPath } from "../paths.ts";
import { readStandings, type ShownStanding } from "../standings.ts";
import type { Filled } from "../views/filled-form.ts";
import { type Content, moment, number } from "../views/format.ts";
import { acknowledgeForm, silenceMenu } from "../views/forms.ts";
import { incidentState, incidentTable, lengthOf } from "../views/incident-table.ts";
import { dashboard } from "../views/layout.ts";
import { card, findings, notice, pager, pill, verdict } from "../views/parts.ts";
import { standingsTable } from "../views/standings.ts";
import { timeline } from "../views/timeline.ts";
import { nextOf } from "./forms.ts";

const PAGE_SIZE = 50;
const DEPENDANTS_NAMED = 20;

export async function incidentsPage(c: Context, web: Web) {
  const { test: asked, state, cursor } = validated(incidentQuery, c.req.query());
  const test = asked && currentName(web, asked);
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
  const title = test ? `Incidents of ${titleFor(web, test)}` : "Incidents";
  const body = html`<h1>${title}</h1>
    <div class="filters">
      <nav aria-label="State">${chip("All")}${chip("Open", "open")}${chip("Closed", "closed")}</nav>
    </div>
    <div class="card">${incidentTable(items, (incident) => subjectOf(web, incident))}</div>
    ${pager(false, "", nextCursor !== null && link({ ...(state && { state }), cursor: nextCursor }))}`;
  return dashboard(c, web, "/incidents", { title, body });
}

export async function incidentPage(c: Context, web: Web, returned?: Filled) {
  const incident = await incidentWithId(web, c.req.param("id") ?? "");
  const { tests, routing } = web.engine.setup;
  const test = tests.get(incident.test.name);
  const open = incident.closedAt === undefined;
  const [notifications, standings] = await Promise.all([
    notificationsOf(web.database, incident.id),
    readStandings(web, [incident.id]).then((all) => all.get(incident.id)),
  ]);
  const remedies = new Set(
    notifications.map(({ action }) => action).filter((name) => routing.channel(name)?.remediation),
  );
  const path = `/incidents/${incident.id}`;
  const subject = subjectOf(web, incident);
  const title = incident.title
    ? subject
    : `${subject} ${open ? "is" : "was"} ${incident.warning ? "degraded" : "down"}`;
  const [tone, label] = incidentState(incident);
  const { evidence } = incident;
  const body = [
    verdict(tone, html`${title} ${pill(tone, label)}`, html`For ${lengthOf(incident)}, from ${moment(incident.since)}`),
    html`<div class="controls" id="controls">
      ${open && !incident.acknowledgedBy && !incident.warning && acknowledgeForm(incident.id, nextOf(c) ?? path, returned)}
      ${test && html`<a class="button" href="${testPath(test.name)}">Open the test</a>`}
      ${test && open && silenceMenu(test.name, path)}
    </div>`,
    html`<div class="stack" id="circumstances">
      ${circumstances(web, incident, standings, notifications.length > 0)}
    </div>`,
    card(open ? "What is wrong" : "What was wrong", [
      incident.test.description && html`<p>${redact(incident.test.description)}</p>`,
      findings(incident),
      evidence &&
        html`<details>
          <summary>The response that opened it</summary>
          <pre class="output">${redact(evidence.content)}</pre>
        </details>`,
    ]),
    standings && card("Who knows", standingsTable(standings)),
    card("Timeline", timeline(incident, notifications, remedies)),
  ];
  return dashboard(c, web, "/incidents", { title, body, live: !returned, alarmed: open && !incident.warning });
}

/** As the overview calls it. A test that is gone keeps the title that it had. */
function subjectOf(web: Web, { title, test }: Incident): string {
  if (!title && web.engine.setup.tests.has(test.name)) return titleFor(web, test.name);
  return redact(title ?? test.title ?? test.name);
}

function circumstances(
  web: Web,
  incident: Incident,
  standings: ShownStanding[] = [],
  anyNotification: boolean,
): Content {
  const { dependants, flapping, closedAt } = incident;
  const more = dependants.length - DEPENDANTS_NAMED;
  const titles = dependants.slice(0, DEPENDANTS_NAMED).map((name) => titleFor(web, name));
  const named = titles.join(", ") + (more > 0 ? ` and ${number(more)} more` : "");
  const open = closedAt === undefined;
  return [
    !open &&
      !anyNotification &&
      notice(
        "warn",
        "Nobody was told",
        incident.hold && isDeliberate(incident.hold) && redact(`It was held: ${incident.hold.reason}.`),
      ),
    open &&
      !(incident.warning && standings.length === 0) &&
      standings.every(({ standing }) => standing !== "told") &&
      notice("warn", "Its recipients have not been told", whyUntold(incident, standings)),
    open && flapping && notice("warn", "Flapping", "Its changes are not reported until it settles."),
    open && named && notice("info", "The alerts of its dependants are held", named),
  ];
}

function whyUntold({ hold }: Incident, [worst]: ShownStanding[]): Content {
  if (hold?.by === "silence" && hold.until) return html`The test is silenced until ${moment(hold.until)}.`;
  return worst ? redact(`Why: ${worst.reason}`) : "It has no action that tells anyone.";
}
