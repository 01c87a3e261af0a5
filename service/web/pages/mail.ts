import type { Context } from "hono";
import { html } from "hono/html";
import { redact } from "../../base/redact.ts";
import { type Rate, RATE_WINDOW_DAYS } from "../../mail/rates.ts";
import type { Suppression } from "../../mail/suppression.ts";
import type { Lane } from "../../outbox/outbox.ts";
import { CONFIG_TROUBLE } from "../../runtime/reloader.ts";
import { BLIND_TROUBLE } from "../../runtime/runs/blind-spots.ts";
import { listReceived, type ReceivedMail } from "../../store/feedback/received.ts";
import { bouncesByReason, mailRates } from "../../store/feedback/reports.ts";
import { countSuppressions, findSuppressions, listSuppressions } from "../../store/feedback/suppressions.ts";
import { openIncidents } from "../../store/incident-reads.ts";
import { latestDeliveries, type PastDelivery } from "../../store/notifications.ts";
import { listLanes } from "../../store/outbox/claim.ts";
import type { Web } from "../context.ts";
import { segment } from "../paths.ts";
import { type Content, count, type Html, moment, number, relative } from "../views/format.ts";
import { dashboard } from "../views/layout.ts";
import { addressOf, card, nothing, pill, table, type Tone, verdict } from "../views/parts.ts";
import { troubleNotices } from "../views/snapshot.ts";
import { outcomeOf } from "../views/timeline.ts";

const ROWS = 10;
const SUPPRESSIONS_LISTED = 50;
const WINDOW = `Last ${RATE_WINDOW_DAYS} days`;
/** These say nothing against the alert path. */
const OTHER_TROUBLES: string[] = [BLIND_TROUBLE, CONFIG_TROUBLE];

type AlertPath = Awaited<ReturnType<typeof readAlertPath>>;

export async function mailPage(c: Context, web: Web) {
  const path = await readAlertPath(web);
  const [tone, title, detail] = judge(path, web);
  const { suppressed, suppressions } = path;
  const body = [
    troubleNotices(path.troubles),
    verdict(tone, title, detail),
    card("Outbox", outbox(path.lanes)),
    card("Latest messages", deliveries(path.deliveries)),
    html`<div class="columns" id="columns">
      ${card("Rates", meters(path.rates), WINDOW)} ${card("Bounces by reason", reasons(path.bounces), WINDOW)}
    </div>`,
    card(
      "Suppressions",
      suppressionTable(suppressions),
      suppressed > suppressions.length && `The first ${suppressions.length} of ${number(suppressed)}`,
    ),
    card("Received mail", received(path.received)),
  ];
  return dashboard(c, web, "/mail", { title, body, alarmed: tone === "bad" });
}

async function readAlertPath({ database, engine }: Web) {
  const { config, routing } = engine.setup;
  const recipients = config.actions.flatMap(({ name }) => routing.channel(name)?.targets ?? []);
  const toCalendar = database.clock.now() - database.clock.shared();
  // One after the other, which leaves the pool's other connections to pings and feedback.
  return {
    troubles: (await openIncidents(database, [])).filter(({ name }) => !OTHER_TROUBLES.includes(name)),
    lanes: (await listLanes(database)).map((lane) => ({ ...lane, oldestAt: lane.oldestAt + toCalendar })),
    deliveries: await latestDeliveries(database, ROWS),
    rates: await mailRates(database),
    bounces: await bouncesByReason(database),
    suppressed: await countSuppressions(database),
    suppressions: await listSuppressions(database, { limit: SUPPRESSIONS_LISTED }),
    unreachable: await findSuppressions(
      database,
      recipients.map(({ recipient }) => recipient),
    ),
    received: await listReceived(database, { limit: ROWS }),
  };
}

function judge(path: AlertPath, { engine }: Web): [Tone, string, Content] {
  const {
    troubles,
    lanes,
    unreachable,
    rates,
    deliveries: [latest],
  } = path;
  const retrying = lanes.filter(({ failedAttempts }) => failedAttempts > 0).length;
  const faults = [
    retrying > 0 && `Alerts to ${count(retrying, "recipient")} are not getting through, and are being retried.`,
    ...unreachable.map(({ address }) => `${address} is meant to get alerts, but is suppressed.`),
    ...rates.map(({ name, level }) => level !== "ok" && `The ${name} rate is too high.`),
    latest && outcomeOf(latest)[0] === "bad" && "The latest message did not arrive.",
  ].filter(Boolean);
  if (faults.length + troubles.length > 0 || engine.stuck)
    return ["bad", "The alert path needs attention", faults.join(" ")];
  if (engine.setup.config.actions.length === 0) return ["warn", "Nobody gets alerts", "The config has no actions."];
  if (!latest)
    return ["quiet", "No alert has been sent yet", html`Try the path with <code>watchpost send-test</code>.`];
  return ["good", "The alert path is healthy", html`The latest message went out ${relative(latest.attemptedAt)}.`];
}

const brief = (text = "") => text && html`<span class="brief muted">${redact(text)}</span>`;

function outbox(lanes: Lane[]): Html {
  const rows = lanes.map((lane) => [
    addressOf(lane),
    lane.failedAttempts > 0 ? pill("bad", `Failed ${count(lane.failedAttempts, "time")}`) : pill("info", "Queued"),
    relative(lane.oldestAt),
    lane.lastError && html`<pre>${redact(lane.lastError)}</pre>`,
  ]);
  return table(["To", "State", "Oldest", "Last error"], rows, "Nothing is waiting.");
}

function deliveries(latest: PastDelivery[]): Html {
  const rows = latest.map((one) => [
    addressOf(one),
    pill(...outcomeOf(one)),
    relative(one.attemptedAt),
    brief(one.feedback.at(-1)?.detail ?? one.detail),
  ]);
  return table(["To", "Outcome", "Attempted", "Answer"], rows, "None yet.");
}

function meters(rates: Rate[]): Content {
  return rates.some(({ sent }) => sent > 0) ? rates.map(meter) : nothing("No mail has gone through SES.");
}

/** The bar ends at the rate at which AWS may pause the account. */
export function meter({ name, count: events, sent, rate, warn, review, pause, level }: Rate): Html {
  // Not by `level`, which stays ok while there are too few messages to alert on.
  const tone = rate >= review ? "bad" : rate >= warn ? "warn" : "good";
  const percent = (share: number) => `${Number((share * 100).toFixed(2))}%`;
  const along = (share: number) => percent(Math.min(1, share / pause));
  return html`<div class="meter ${tone}">
    <p>
      <b>${percent(rate)}</b> ${name} rate
      <span class="muted">${number(events)} of ${count(sent, "message")}</span>
    </p>
    <svg aria-hidden="true">
      <rect width="${along(rate)}" height="100%" />
      <line x1="${along(review)}" x2="${along(review)}" y2="100%" />
    </svg>
    <small class="muted"
      >AWS reviews an account at ${percent(review)} (the mark) and may pause it at ${percent(pause)}.
      ${tone !== "good" && level === "ok" && "So few messages raise no alert yet."}</small
    >
  </div>`;
}

function reasons(bounces: AlertPath["bounces"]): Html {
  if (bounces.length === 0) return nothing("No bounces.");
  const most = Math.max(...bounces.map((one) => one.count));
  return html`${bounces.map(
    ({ reason, count: total, hard }) =>
      html`<div class="meter ${hard > 0 ? "bad" : "warn"}">
        <p><b>${number(total)}</b> ${reason ?? "unknown"} <span class="muted">${number(hard)} hard</span></p>
        <svg aria-hidden="true"><rect width="${(total / most) * 100}%" height="100%" /></svg>
      </div>`,
  )}`;
}

function suppressionTable(suppressions: Suppression[]): Content {
  const rows = suppressions.map(({ address, reason, detail, since, until }) => [
    address,
    pill(reason === "manual" ? "quiet" : "bad", reason),
    [moment(since), until !== undefined && html`<div class="muted">ends ${relative(until)}</div>`],
    brief(detail),
  ]);
  return [
    table(["Address", "Reason", "Since", "Detail"], rows, "No address is suppressed."),
    rows.length > 0 &&
      html`<p class="muted">Once one is mended: <code>watchpost suppressions remove ADDRESS</code></p>`,
  ];
}

function received(messages: ReceivedMail[]): Html {
  const rows = messages.map(({ id, from, subject, receivedAt, outcome, downloadable }) => [
    redact(from),
    [
      redact(subject) || "(no subject)",
      downloadable && html` <a class="whole for-operators" href="/api/v1/received/${segment(id)}/raw">Download</a>`,
    ],
    relative(receivedAt),
    brief(outcome),
  ]);
  return table(["From", "Subject", "Received", "Outcome"], rows, "No mail has come in.");
}
