import type { Context } from "hono";
import { html } from "hono/html";
import { redact } from "../../base/redact.ts";
import { occurrenceOf } from "../../schedule/occurrence.ts";
import type { Selector } from "../../schedule/selector.ts";
import { activeSilences } from "../../store/silences.ts";
import { isViewer } from "../access/person.ts";
import type { Web } from "../context.ts";
import { titleFor } from "../names.ts";
import { BLANK, type Filled } from "../views/filled-form.ts";
import { type Html, moment, relative } from "../views/format.ts";
import { silenceForm } from "../views/forms.ts";
import { dashboard } from "../views/layout.ts";
import { button, card, pill, table } from "../views/parts.ts";
import { nextOf } from "./forms.ts";

export async function silencesPage(c: Context, web: Web, returned?: Filled) {
  const headings = ["Tests", "Ends", "By", "Reason", ...(isViewer(c) ? [] : ["End"])];
  const silences = (await activeSilences(web.database)).map((silence) => [
    subjectOf(web, silence),
    relative(silence.endsAt),
    redact(silence.createdBy),
    redact(silence.reason),
    html`<div id="${silence.id}">${button(`/silences/${silence.id}/end`, "End now", "small")}</div>`,
  ]);
  const body = [
    html`<h1>Silences</h1>
      <p class="muted">A silenced test still runs. If it is still down when the silence ends, it alerts then.</p>`,
    card(
      "In force",
      table(
        headings,
        silences.map((row) => row.slice(0, headings.length)),
        "Nothing is silenced.",
      ),
    ),
    card("New silence", silenceForm(nextOf(c) ?? "/silences", returned ?? BLANK)),
    card("Maintenance windows", windowTable(web, Date.now())),
  ];
  return dashboard(c, web, "/silences", { title: "Silences", body, live: !returned });
}

/** A window that repeats shows the time for which it is open now, or else will be next. */
function windowTable(web: Web, now: number): Html {
  const rows = web.engine.setup.config.maintenance.map((window) => {
    const coming = occurrenceOf(window, now);
    const { from, to } = "start" in window ? { from: window.start, to: window.end } : (coming ?? {});
    const state = coming && coming.from <= now ? pill("info", "Open") : pill("quiet", coming ? "Coming" : "Over");
    return [
      [window.name, window.description && html`<div class="muted">${redact(window.description)}</div>`],
      [state, !("start" in window) && html` <span class="muted whole">repeats</span>`],
      from !== undefined && moment(from),
      to !== undefined && moment(to),
      subjectOf(web, window),
    ];
  });
  return table(["Name", "State", "From", "Until", "Tests"], rows, "The config has none.");
}

function subjectOf(web: Web, { tests = [], tags = [] }: Selector): string {
  return [...tests.map((name) => titleFor(web, name)), ...tags.map((tag) => `#${tag}`)].join(", ") || "every test";
}
