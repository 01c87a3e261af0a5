import { html } from "hono/html";
import type { Incident } from "../../alerting/incident.ts";
import { redact } from "../../base/redact.ts";
import type { TrailStep } from "../../store/feedback/reports.ts";
import type { Notification } from "../../store/notifications.ts";
import { type Content, count, type Html, moment } from "./format.ts";
import { lengthOf } from "./incident-table.ts";
import { pill, type Tone } from "./parts.ts";

interface Entry {
  at: number;
  tone: Tone;
  title: Content;
  body?: Content;
}

const KINDS = { failure: "Alert", reminder: "Reminder", recovery: "Recovery notice" };

const STATUSES: Record<Notification["status"], [Tone, string]> = {
  pending: ["warn", "Waiting"],
  sending: ["warn", "Sending"],
  sent: ["good", "Accepted"],
  failed: ["bad", "Failed"],
  skipped: ["quiet", "Skipped"],
};

/** The gravest first: a message may be delivered and bounce afterwards. */
const FEEDBACK: [TrailStep["step"], Tone][] = [
  ["bounced", "bad"],
  ["rejected", "bad"],
  ["complained", "bad"],
  ["delivered", "good"],
  ["delayed", "warn"],
];

const capitalised = (word: string) => word.charAt(0).toUpperCase() + word.slice(1);
const output = (text: string | undefined) => text && html`<pre class="output">${redact(text)}</pre>`;

/** The last word on a message. That a server accepted it does not mean that it arrived. */
export function outcomeOf({ status, feedback }: Pick<Notification, "status" | "feedback">): [Tone, string] {
  const heard = FEEDBACK.find(([kind]) => feedback.some(({ step }) => step === kind));
  return heard ? [heard[1], capitalised(heard[0])] : STATUSES[status];
}

export function timeline(incident: Incident, notifications: Notification[], remedies: Set<string>): Html {
  const entries = [
    ...milestones(incident),
    ...notifications.map((one) => entryOf(one, incident, remedies.has(one.action))),
  ].sort((a, b) => a.at - b.at);
  const items = entries.map(
    ({ at, tone, title, body }) =>
      html`<li class="${tone}">
        ${moment(at)}
        <div>
          <h3>${title}</h3>
          ${body}
        </div>
      </li>`,
  );
  return html`<ol class="timeline">
    ${items}
  </ol>`;
}

function* milestones(incident: Incident): Generator<Entry> {
  const { title, since, openedAt, cause, acknowledgedAt, acknowledgedBy = "", closedAt, closeReason } = incident;
  if (!title) yield { at: since, tone: "bad", title: "First failure" };
  yield { at: openedAt, tone: "bad", title: "Incident opened", body: output(cause) };
  for (const { at, by, until } of incident.formerAcknowledgements ?? []) {
    yield { at, tone: "info", title: `Acknowledged by ${redact(by)}` };
    yield { at: until, tone: "bad", title: "It got worse, which ended the acknowledgement" };
  }
  if (acknowledgedAt) yield { at: acknowledgedAt, tone: "info", title: `Acknowledged by ${redact(acknowledgedBy)}` };
  if (closedAt === undefined) return;
  const gone = incident.paused ? "Paused" : "Removed from the configuration";
  if (closeReason === "removed") yield { at: closedAt, tone: "quiet", title: gone };
  else yield { at: closedAt, tone: "good", title: `${title ? "Resolved" : "Recovered"} after ${lengthOf(incident)}` };
}

function entryOf(notification: Notification, { openedAt, closedAt }: Incident, isRemedy: boolean): Entry {
  const { action, recipient, kind, status, fallbackFor, queuedAt } = notification;
  const [tone, outcome] = isRemedy && status === "sent" ? (["good", "Done"] as const) : outcomeOf(notification);
  const what = isRemedy
    ? `Remediation ${action}`
    : `${KINDS[kind]} ${recipient && `to ${recipient} `}through ${action}`;
  return {
    // The database's clock may lag the replica's, but nothing is announced before it happens.
    at: Math.max(queuedAt, (kind === "recovery" && closedAt) || openedAt),
    tone,
    title: html`${what} ${pill(tone, outcome)}`,
    body: [
      fallbackFor && html`<p class="muted">In place of ${fallbackFor}, which could not deliver it.</p>`,
      trail(notification, isRemedy),
    ],
  };
}

function trail({ status, attempts, attemptedAt, detail, feedback }: Notification, isRemedy: boolean): Content {
  if (attemptedAt === undefined) return html`<p class="muted">Queued, and not yet attempted.</p>`;
  const verb = status === "pending" ? "Not accepted, and will be tried again" : STATUSES[status][1];
  const step = (at: number, label: string, text?: string) =>
    html`<li>
      <p>${label} <span class="muted">${moment(at)}</span></p>
      ${output(text)}
    </li>`;
  const label = `${isRemedy && status === "sent" ? "Ran" : verb}${attempts > 1 ? ` (${count(attempts, "attempt")})` : ""}`;
  return html`<ol class="trail">
    ${step(attemptedAt, label, detail)}
    ${feedback.map((one) => step(one.at, [capitalised(one.step), one.reason].filter(Boolean).join(": "), one.detail))}
  </ol>`;
}
