import type { Context } from "hono";
import { html } from "hono/html";
import { redact } from "../../base/redact.ts";
import { isOpen } from "../../schedule/maintenance.ts";
import type { Selector } from "../../schedule/selector.ts";
import { activeSilences } from "../../store/silences.ts";
import type { Web } from "../context.ts";
import { relative } from "../views/format.ts";
import { silenceForm } from "../views/forms.ts";
import { dashboard } from "../views/layout.ts";
import { button, card, pill, table } from "../views/parts.ts";

export async function silencesPage(c: Context, web: Web) {
  const silences = (await activeSilences(web.database)).map((silence) => [
    subjectOf(silence),
    relative(silence.endsAt),
    redact(silence.createdBy),
    redact(silence.reason),
    html`<div id="${silence.id}">${button(`/silences/${silence.id}/end`, "End now", "small")}</div>`,
  ]);
  const windows = web.engine.setup.config.maintenance.map((window) => [
    window.name,
    isOpen(window, Date.now()) ? pill("info", "Open") : pill("quiet", "Closed"),
    subjectOf(window),
    redact(window.description ?? ""),
  ]);
  const selection = html`<label>Test <input name="tests" placeholder="shop or shop-*" /></label>
    <label>Or tag <input name="tags" /></label>`;
  const body = [
    html`<h1>Silences</h1>
      <p class="muted">A silenced test still runs. If it is still down when the silence ends, it alerts then.</p>`,
    card("In force", table(["Tests", "Ends", "By", "Reason", "End"], silences, "Nothing is silenced.")),
    card("New silence", silenceForm(selection, "/silences")),
    card("Maintenance windows", table(["Name", "Now", "Tests", "Description"], windows, "The config has none.")),
  ];
  return dashboard(c, web, "/silences", { title: "Silences", body });
}

function subjectOf({ tests = [], tags = [] }: Selector): string {
  return [...tests, ...tags.map((tag) => `#${tag}`)].join(", ") || "every test";
}
