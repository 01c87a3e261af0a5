import type { Context, Handler } from "hono";
import { html, raw } from "hono/html";
import { redact } from "../../base/redact.ts";
import { type Board, matching, sharedBoard, type Snapshot } from "../board.ts";
import type { Web } from "../context.ts";
import { testPath } from "../paths.ts";
import { countStates, type State, STATES } from "../state.ts";
import { type Content, count, type Html, number } from "../views/format.ts";
import { dashboard } from "../views/layout.ts";
import { nothing, pager, type Tone, verdict } from "../views/parts.ts";
import { routeNotices } from "../views/routes.ts";
import { explanation, flags, STATE_LABELS, STATE_TONES, titleOf, troubleNotices } from "../views/snapshot.ts";
import { pageOfList } from "./numbered-pages.ts";
import { type Row, testList } from "./test-list.ts";

const TAGS_SHOWN = 12;

const FIRST_TEST = `tests:
  - name: shop
    url: https://example.com`;

interface Filter {
  search?: string;
  tag?: string;
  state?: string;
  page?: string;
}

export function overviewHandler(web: Web): Handler {
  return async (c) => overview(c, web, await sharedBoard(web));
}

async function overview(c: Context, web: Web, { snapshots, troubles }: Board) {
  const { search, tag, state, page } = c.req.query();
  const filter = { search, tag, state };
  const counts = countStates(snapshots);
  const matches = matching(filter);
  const found = snapshots.filter(({ test }) => matches(test));
  const wanted = found.filter((snapshot) => !state || snapshot.state === state);
  const shown = pageOfList(wanted.sort(byUrgency), page, (to) => link({ ...filter, page: to }));

  const [tone, headline] = summaryOf(counts, snapshots.length);
  const body = [
    troubleNotices(troubles),
    await routeNotices(web),
    verdict(tone, headline),
    snapshots.length === 0 ? firstSteps() : filters(filter, found, snapshots),
    wanted.length > 0 && (await testList(web.database, shown.items.map(rowOf), "24h")),
    wanted.length === 0 &&
      snapshots.length > 0 &&
      html`<div class="card">${nothing(html`No test matches. <a href="/">Show all</a>`)}</div>`,
    pager(shown.previous, shown.position, shown.next),
  ];
  return dashboard(c, web, "/", { title: headline, body, alarmed: counts.down + troubles.length > 0 });
}

/** Worst first, and of those the ones that nobody has seen to. Otherwise as in the config. */
function byUrgency(a: Snapshot, b: Snapshot): number {
  const urgency = ({ state, incident, silence, maintenance }: Snapshot) =>
    2 * STATES.indexOf(state) + (state !== "up" && (incident?.acknowledgedBy || silence || maintenance) ? 1 : 0);
  return urgency(a) - urgency(b);
}

function summaryOf(
  { down, failing, degraded, unknown, waiting, up, paused }: Record<State, number>,
  total: number,
): [Tone, string] {
  if (total === 0) return ["quiet", "No tests yet"];
  if (down > 0) return ["bad", `${count(down, "test is", "tests are")} down`];
  if (failing > 0) return ["warn", `${count(failing, "test is", "tests are")} failing`];
  if (degraded > 0) return ["warn", `${count(degraded, "test is", "tests are")} degraded`];
  if (unknown > 0) return ["quiet", `${count(unknown, "test has", "tests have")} no current result`];
  if (waiting > 0) return ["quiet", `${count(waiting, "test is", "tests are")} waiting for a first ping`];
  if (up === 0) return ["quiet", total === 1 ? "The test is paused" : `All ${number(total)} tests are paused`];
  if (paused > 0) return ["good", `${count(up, "test is", "tests are")} up, ${number(paused)} paused`];
  return ["good", total === 1 ? "The test is up" : `All ${number(total)} tests are up`];
}

function link(filter: Filter): string {
  const query = new URLSearchParams(Object.entries(filter).filter(([, value]) => value)).toString();
  return query ? `/?${query}` : "/";
}

function filters(filter: Filter, found: Snapshot[], all: Snapshot[]): Html {
  const counts = countStates(found);
  const chip = (changed: Filter, current: boolean, label: Content) =>
    html`<a class="chip" href="${link({ ...filter, ...changed })}" ${current && raw('aria-current="true"')}
      >${label}</a
    >`;
  const states = STATES.filter((state) => counts[state] > 0 || state === filter.state).map((state) =>
    chip(
      { state },
      state === filter.state,
      html`<span class="key ${STATE_TONES[state]}"></span>${STATE_LABELS[state]} <b>${number(counts[state])}</b>`,
    ),
  );
  const tags = commonTags(all, filter.tag).map((tag) =>
    chip({ tag: tag === filter.tag ? undefined : tag }, tag === filter.tag, `#${tag}`),
  );
  return html`<div class="filters" id="filters">
    <nav aria-label="State">
      ${chip({ state: undefined }, !filter.state, html`All <b>${number(found.length)}</b>`)}${states}
    </nav>
    <form role="search" action="/">
      <input
        type="search"
        name="search"
        value="${filter.search}"
        aria-label="Search tests"
        placeholder="Search names and tags"
        autocomplete="off"
      />
      ${filter.tag && html`<input type="hidden" name="tag" value="${filter.tag}" />`}
      ${filter.state && html`<input type="hidden" name="state" value="${filter.state}" />`}
    </form>
    ${tags.length > 0 && html`<nav class="tags" aria-label="Tags">${tags}</nav>`}
  </div>`;
}

/** The search finds the rest. */
function commonTags(snapshots: Snapshot[], chosen: string | undefined): string[] {
  const uses = new Map(chosen ? [[chosen, Infinity]] : []);
  for (const { test } of snapshots) for (const tag of test.tags) uses.set(tag, (uses.get(tag) ?? 0) + 1);
  const commonest = [...uses].sort(([, a], [, b]) => b - a).slice(0, TAGS_SHOWN);
  return commonest.map(([tag]) => tag).sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
}

function rowOf(snapshot: Snapshot): Row {
  const { test, state } = snapshot;
  const tone = STATE_TONES[state];
  const why = explanation(snapshot);
  const remark = why || redact(test.description ?? "");
  const about = html`<div><a href="${testPath(test.name)}">${titleOf(test)}</a>${flags(snapshot)}</div>
    ${remark && html`<p class="${why ? `toned ${tone}` : "muted"}">${remark}</p>`}`;
  return { test, state: [tone, STATE_LABELS[state]], about };
}

function firstSteps(): Html {
  return html`<div class="card stack">
    <p>Put a file like this one into the config directory. Watchpost reads it by itself, and the test appears here.</p>
    <pre class="output">${FIRST_TEST}</pre>
  </div>`;
}
