import { html } from "hono/html";
import { pageOfList } from "../pages/numbered-pages.ts";
import { type Content, type Html, moment, span, uptime } from "../views/format.ts";
import { notice, pager, pill } from "../views/parts.ts";
import { bars, labelsOf, LEGEND } from "./bars.ts";
import { DAYS_SHOWN, INCIDENTS_SHOWN } from "./facts.ts";
import { statusFrame } from "./frame.ts";
import { updateList } from "./notice-view.ts";
import { PUBLIC_STATES } from "./states.ts";
import type { PublicMaintenance, PublicNotice, PublicOutage, Service, Summary } from "./summary.ts";
import { listOf, maintenanceTitle, NOTICE_STATUS, outageTitle, when } from "./words.ts";

const INCIDENTS_UNFOLDED = 6;

/** An entry in a list of incidents. */
interface Item {
  at: number;
  body: Html;
}

const HOW_TO_PUBLISH = html`<section class="card" id="empty">
  <h2>Publish a test</h2>
  <p>A test shows here once it has <code>public: true</code>. Its address and its failures stay private.</p>
  <pre class="output">${"tests:\n  - name: my-site\n    url: https://www.example.com\n    public: true"}</pre>
  <p>The key <code>statusPage</code> gives this page your title, logo, links and groups.</p>
</section>`;

export const pageOfServices = ({ services }: Summary, wanted: string | undefined) =>
  pageOfList(services, wanted, (page) => `?page=${page}`);

export function statusPage(summary: Summary, shown: ReturnType<typeof pageOfServices>): Html {
  const { description, notices, maintenance, services } = summary;
  return statusFrame(summary, [
    description && html`<p class="written intro" id="intro">${description}</p>`,
    staleness(summary),
    banner(summary),
    notices.filter(({ resolvedAt }) => resolvedAt === undefined).map(openNotice),
    currentIncidents(summary),
    maintenance.filter(({ active }) => active).map((window) => maintenanceCard(window, services.length)),
    services.length > 0 ? serviceLists(summary, shown.items) : HOW_TO_PUBLISH,
    pager(shown.previous, shown.position, shown.next),
    maintenance.filter(({ active }) => !active).map((window) => maintenanceCard(window, services.length)),
    pastIncidents(summary),
  ]);
}

function staleness({ stale, knownAt, now }: Summary): Content {
  if (!stale) return undefined;
  const detail =
    knownAt === undefined
      ? "No earlier state is known. The page keeps trying."
      : html`This is the last known state, from ${span(now - knownAt)} ago.`;
  return html`<div id="stale">${notice("warn", "The current state cannot be read", detail)}</div>`;
}

function banner({ overall: { tone, headline, services }, knownAt }: Summary): Html {
  return html`<section class="banner ${tone}" id="verdict">
    <span class="mark"></span>
    <div>
      <h2>${headline}</h2>
      ${services.length > 0 && html`<p>${listOf(services)}</p>`}
    </div>
    ${knownAt !== undefined && html`<p class="as-of">As of ${when(knownAt)}</p>`}
  </section>`;
}

const affected = (services: Service[]) => services.length > 0 && html`<p class="muted">Affects ${listOf(services)}</p>`;

function openNotice({ id, title, status, services, updates }: PublicNotice): Html {
  return html`<article class="card announcement ${NOTICE_STATUS[status][0]}" id="notice-${id}">
    <header>
      <h2>${title}</h2>
      ${affected(services)}
    </header>
    ${updateList(updates)}
  </article>`;
}

function maintenanceCard({ id, active, from, to, services }: PublicMaintenance, serviceCount: number): Html {
  const isAll = services.length === serviceCount && serviceCount > 1;
  return html`<article class="card announcement info" id="maintenance-${id}">
    <header>
      <h2>${maintenanceTitle(active)}</h2>
      ${isAll ? html`<p class="muted">Affects all services</p>` : affected(services)}
    </header>
    <p>${when(from)} to ${when(to)} <span class="muted whole">(${span(to - from)})</span></p>
  </article>`;
}

function serviceLists({ days, services, timeZone }: Summary, shown: Service[]): Content {
  const labels = labelsOf(days);
  const ungrouped = services.some(({ group }) => group) ? "Other services" : "Services";
  const lists = [...new Set(shown.map(({ group }) => group))].map(
    (group) =>
      html`<section class="services">
        <h2>${group ?? ungrouped}</h2>
        <ul class="card">
          ${shown.filter((service) => service.group === group).map((service) => serviceRow(service, labels))}
        </ul>
      </section>`,
  );
  const keys = LEGEND.map(([tone, label]) => html`<span class="key ${tone}">${label}</span>`);
  return [lists, html`<p class="day-legend" id="legend">${keys}<span>A bar is a day in ${timeZone}</span></p>`];
}

function serviceRow({ title, state, spent, uptime: share }: Service, labels: string[]): Html {
  return html`<li>
    <header>
      <h3>${title}</h3>
      ${pill(...PUBLIC_STATES[state])}
    </header>
    ${bars(labels, spent)}
    <p class="day-scale">
      <span>${DAYS_SHOWN} days ago</span>
      <span class="figure">${share === undefined ? "No data yet" : `${uptime(share)} uptime`}</span>
      <span>Today</span>
    </p>
  </li>`;
}

function currentIncidents({ outages }: Summary): Content {
  const open = outages.filter(({ closedAt }) => closedAt === undefined);
  return open.length > 0 && incidentList("current", "Current incidents", "More incidents", open.map(outageItem));
}

function pastIncidents({ notices, outages, services, days, knownAt }: Summary): Content {
  const resolved = notices.filter(({ resolvedAt }) => resolvedAt !== undefined && resolvedAt >= days[0]!.from);
  const items = [
    ...resolved.map(noticeItem),
    ...outages.filter(({ closedAt }) => closedAt !== undefined).map(outageItem),
  ];
  if (knownAt === undefined || items.length + services.length === 0) return undefined;
  return incidentList("past", "Past incidents", "Earlier incidents", items);
}

function incidentList(id: string, heading: string, folded: string, all: Item[]): Html {
  const items = all
    .toSorted((a, b) => b.at - a.at)
    .slice(0, INCIDENTS_SHOWN)
    .map(({ at, body }) => html`<li>${moment(at, "day")}${body}</li>`);
  const list = (some: Html[]) =>
    html`<ol>
      ${some}
    </ol>`;
  const rest = items.slice(INCIDENTS_UNFOLDED);
  return html`<section class="incident-list" id="${id}">
    <h2>${heading}</h2>
    <div class="card">
      ${items.length > 0 ? list(items.slice(0, INCIDENTS_UNFOLDED)) : html`<p class="nothing">None in the last ${DAYS_SHOWN} days.</p>`}
      ${
        rest.length > 0 &&
        html`<details id="more-${id}">
          <summary>${folded}</summary>
          ${list(rest)}
        </details>`
      }
    </div>
  </section>`;
}

function noticeItem({ id, title, services, updates, createdAt }: PublicNotice): Item {
  const body = html`<div id="notice-${id}">
    <h3>${title}</h3>
    ${affected(services)} ${updateList(updates)}
  </div>`;
  return { at: createdAt, body };
}

function outageItem(outage: PublicOutage): Item {
  const { id, since, closedAt } = outage;
  const times = closedAt === undefined ? html`Since ${when(since)}` : html`${when(since)} to ${when(closedAt)}`;
  const body = html`<div id="incident-${id}">
    <h3>${outageTitle(outage)}</h3>
    <p class="muted">${times}</p>
  </div>`;
  return { at: since, body };
}
