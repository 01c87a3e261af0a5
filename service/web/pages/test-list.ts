import { html } from "hono/html";
import type { Test } from "../../config/schema.ts";
import type { Sql } from "../../store/database.ts";
import { recentResults } from "../../store/history.ts";
import { type Range, tallies } from "../../store/uptime.ts";
import { testPath } from "../paths.ts";
import { type Content, latency, uptime } from "../views/format.ts";
import { pill, type Tone } from "../views/parts.ts";
import { RUNS_SHOWN, runStrip } from "../views/snapshot.ts";

export interface Row {
  test: Test;
  state: [Tone, string];
  about: Content;
}

/** The overview's list. It adds only numbers to what it is given. */
export async function testList(sql: Sql, rows: Row[], range: Range) {
  const names = rows.map(({ test }) => test.name);
  const [runs, totals] = await Promise.all([
    recentResults(sql, names, { limit: RUNS_SHOWN }),
    tallies(
      sql,
      rows.map(({ test }) => test),
      range,
    ),
  ]);
  const items = rows.map(({ test, state, about }) => {
    const total = totals.get(test.name);
    return html`<li class="row" id="${testPath(test.name)}">
      ${pill(...state)}
      <div class="about">${about}</div>
      ${runStrip(test, runs.get(test.name) ?? [])}
      <span class="figure"><span class="label">Uptime ${range} </span>${uptime(total?.uptime)}</span>
      <span class="figure"><span class="label">Mean latency </span>${latency(total?.meanMs)}</span>
    </li>`;
  });
  return html`<div class="card tests" id="tests">
    <div class="row headings" aria-hidden="true">
      <span>State</span><span>Name</span><span>Latest runs</span><span>Uptime ${range}</span><span>Latency</span>
    </div>
    <ul>
      ${items}
    </ul>
  </div>`;
}
