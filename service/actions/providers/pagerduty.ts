import type { z } from "zod";
import { cleanLine } from "../../base/clean-text.ts";
import { fitted, markUp } from "../message/chat.ts";
import { isFailing, isOver, type Summary } from "../message/summary.ts";
import { excerpt, refusal } from "../webhook/answer.ts";
import type { Answer } from "../webhook/transport.ts";
import type { Post } from "./provider.ts";
import type { pagerdutySchema } from "./schemas.ts";

type PagerDuty = z.output<typeof pagerdutySchema>;

const LONGEST_SUMMARY = 1024;
const LARGEST_EVENT = 512_000;

export const tracksIncidents = true;

export function compose(action: PagerDuty, summary: Summary): Post {
  const { test } = summary;
  // The same key on every try, so that PagerDuty adds a repeated trigger to the alert that is open.
  const event = { routing_key: action.routingKey, dedup_key: test.incidentId };
  // An outage that was over before its trigger got through is still put on record, as one that is over.
  if (isOver(test) && !test.missed) return { url: action.url, json: { ...event, event_action: "resolve" } };

  const json = fitted(
    summary,
    ({ paragraphs, links }) => ({
      ...event,
      event_action: "trigger",
      client: "Watchpost",
      client_url: test.url ?? undefined,
      links: links.map(({ label, url }) => ({ href: url, text: label })),
      payload: {
        summary: cleanLine(`${test.headline}: ${isOver(test) ? test.cause : test.message}`, LONGEST_SUMMARY),
        source: test.name,
        severity: severityOf(action, summary),
        timestamp: test.since,
        custom_details: { details: markUp(paragraphs, ({ text }) => text).join("\n\n") },
      },
    }),
    (trigger) => Buffer.byteLength(JSON.stringify(trigger)) <= LARGEST_EVENT,
  );
  return { url: action.url, json };
}

export function refusalIn(answer: Answer) {
  const isWrongKey = answer.status === 400 && /routing.key/i.test(answer.text);
  return isWrongKey ? refusal(answer, "ours", `${excerpt(answer)}; check routingKey`) : undefined;
}

function severityOf({ severity }: PagerDuty, summary: Summary): PagerDuty["severity"] {
  if (isFailing(summary)) return severity;
  return summary.state === "degraded" && severity !== "info" ? "warning" : "info";
}
