import { html } from "hono/html";
import type { Address } from "../../alerting/notice.ts";
import { redact } from "../../base/redact.ts";
import type { Failure } from "../../checks/result.ts";
import type { Content, Html } from "./format.ts";

/** The colour and icon of anything that has a state. */
export type Tone = "good" | "bad" | "warn" | "quiet" | "info";

export const pill = (tone: Tone, label: string) => html`<span class="pill ${tone}">${label}</span>`;

/** The one sentence that a page exists to say. */
export function verdict(tone: Tone, headline: Content, detail?: Content): Html {
  return html`<header class="verdict ${tone}" id="verdict">
    <span class="mark"></span>
    <div>
      <h1>${headline}</h1>
      ${detail && html`<p>${detail}</p>`}
    </div>
  </header>`;
}

export function notice(tone: Tone, title: Content, body?: Content): Html {
  return html`<div class="notice ${tone}"><strong>${title}</strong>${body && html`<div>${body}</div>`}</div>`;
}

/** Its id lets the page's script keep it, with what is typed or focused in it, across a refresh. */
export function card(title: string, body: Content, aside?: Content): Html {
  const id = title.toLowerCase().replace(/\W+/g, "-");
  return html`<section class="card" id="${id}">
    <header>
      <h2>${title}</h2>
      ${aside && html`<div class="muted">${aside}</div>`}
    </header>
    ${body}
  </section>`;
}

export const addressOf = ({ action, recipient }: Address) =>
  recipient ? html`${recipient} <span class="muted">through ${action}</span>` : action;

export const nothing = (text: Content) => html`<p class="nothing">${text}</p>`;

/** On a phone each row becomes a block, with the headings as labels. */
export function table(headings: string[], rows: Content[][], whenEmpty: Content): Html {
  if (rows.length === 0) return nothing(whenEmpty);
  const cell = (content: Content, column: number) => html`<td data-label="${headings[column]}">${content}</td>`;
  return html`<table>
    <thead>
      <tr>
        ${headings.map((heading) => html`<th scope="col">${heading}</th>`)}
      </tr>
    </thead>
    <tbody>
      ${rows.map(
        (row) =>
          html`<tr>
            ${row.map(cell)}
          </tr>`,
      )}
    </tbody>
  </table>`;
}

/** Leaves out a row that has no value. */
export function facts(rows: [label: string, value: Content][]): Html {
  const shown = rows.filter(([, value]) => (Array.isArray(value) ? value.length > 0 : value));
  return html`<dl class="facts">
    ${shown.map(
      ([label, value]) =>
        html`<dt>${label}</dt>
          <dd>${value}</dd>`,
    )}
  </dl>`;
}

export function button(action: string, label: string, kind: "" | "primary" | "small" = ""): Html {
  return html`<form method="post" action="${action}"><button class="${kind}">${label}</button></form>`;
}

export function pager(previous: string | false, position: Content, next: string | false): Content {
  if (!previous && !next) return undefined;
  return html`<nav class="pager" id="pager" aria-label="Pages">
    ${previous && html`<a class="button" rel="prev" href="${previous}">Previous</a>`}
    <span class="muted">${position}</span>
    ${next && html`<a class="button" rel="next" href="${next}">Next</a>`}
  </nav>`;
}

/** What was wrong: expected against seen, where a condition says so. */
export function findings({ failures, message }: { failures: Failure[]; message: string }): Html {
  if (failures.length === 0) return html`<div class="finding"><pre class="output">${redact(message)}</pre></div>`;
  return html`${failures.map(finding)}`;
}

function finding({ check, message, place, expected, seen }: Failure, index: number, all: Failure[]): Html {
  const source = check !== all[index - 1]?.check && html`<p class="muted">${redact(check)}</p>`;
  if (expected === undefined || seen === undefined) {
    return html`<div class="finding">
      ${source}
      <pre class="output">${redact(message)}</pre>
    </div>`;
  }
  return html`<div class="finding">
    ${source}
    <p><strong>${redact(place || message)}</strong></p>
    <dl class="comparison">
      <div class="good">
        <dt>Expected</dt>
        <dd><pre>${redact(expected)}</pre></dd>
      </div>
      <div class="bad">
        <dt>Seen</dt>
        <dd><pre>${redact(seen)}</pre></dd>
      </div>
    </dl>
  </div>`;
}
