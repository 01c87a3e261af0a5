import { html } from "hono/html";
import { BLANK, controlsOf, type Filled } from "./filled-form.ts";
import type { Html } from "./format.ts";

const LENGTHS = Object.entries({
  "30m": "30 minutes",
  "1h": "1 hour",
  "2h": "2 hours",
  "8h": "8 hours",
  "1d": "1 day",
  "1w": "1 week",
});

/** `next` is where the browser goes afterwards. */
export function acknowledgeForm(incidentId: string, next: string, { typed, mistakes }: Filled = BLANK): Html {
  const action = `/incidents/${incidentId}/acknowledge?${new URLSearchParams({ next })}`;
  return html`<form class="joined" id="acknowledge" method="post" action="${action}">
      <input
        name="by"
        value="${typed.get("by")}"
        aria-label="Your name"
        placeholder="Your name"
        autocomplete="name"
        maxlength="100"
        ${mistakes.by && html`aria-invalid="true" aria-describedby="by-mistake" autofocus`}
      />
      <button class="primary">Acknowledge</button>
    </form>
    ${mistakes.by && html`<p class="mistake" id="by-mistake">${mistakes.by}</p>`}`;
}

export function silenceMenu(test: string, next: string): Html {
  return html`<details class="menu" id="silence">
    <summary class="button">Silence…</summary>
    <div class="card">${silenceForm(next, BLANK, test)}</div>
  </details>`;
}

/** Without a `test` it asks which. */
export function silenceForm(next: string, { typed, mistakes }: Filled, test?: string): Html {
  // The one mistake of the whole form is that nothing is named.
  const { input, select } = controlsOf("silence", { typed, mistakes: { tests: mistakes[""], ...mistakes } });
  const selection =
    test === undefined
      ? [input("Test, or a pattern with *", "tests"), input("Or tag", "tags")]
      : html`<input type="hidden" name="tests" value="${test}" />`;
  return html`<form class="entries fields" method="post" action="/silences?${new URLSearchParams({ next }).toString()}">
    ${selection} ${select("For", "for", LENGTHS, "1h")} ${input("Reason", "reason")} ${input("Your name", "by")}
    <button class="primary">Silence</button>
  </form>`;
}
