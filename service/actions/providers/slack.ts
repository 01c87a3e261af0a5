import type { z } from "zod";
import { type ChatMessage, fitted, inBackticks, markUp, type Span, withLinks } from "../message/chat.ts";
import { STATE_COLOURS } from "../message/html.ts";
import type { Summary } from "../message/summary.ts";
import { jsonOf, refusal } from "../webhook/answer.ts";
import type { Answer } from "../webhook/transport.ts";
import type { Post } from "./provider.ts";
import type { slackSchema } from "./schemas.ts";

const LONGEST_SECTION = 3000;

/** No message gets through until someone mends the webhook or its channel. */
const WRONG_SETTINGS =
  /^(action_prohibited|channel_is_archived|(channel|user)_not_found|invalid_token|no_(active_hooks|service|service_id|team)|posting_to_general_channel_denied|team_disabled)$/;
const TAKEN = /^(ok|\{.*|)$/is;
const TRY_AGAIN = /^(rate_?limited|rollup_error)$/;

export function compose({ url }: z.output<typeof slackSchema>, summary: Summary): Post {
  const json = fitted(summary, payload, ({ attachments }) =>
    attachments.every(({ blocks }) => blocks.every(({ text }) => text.text.length <= LONGEST_SECTION)),
  );
  return { url, json };
}

/** Slack answers with one word, or with JSON that has it in `error`. */
export function refusalIn(answer: Answer) {
  const word = String(jsonOf(answer).error ?? answer.text).trim();
  if (WRONG_SETTINGS.test(word)) return refusal(answer, "ours", `${word}; check the webhook and its channel in Slack`);
  if (TRY_AGAIN.test(word)) return refusal(answer, "temporary");
  return answer.status < 300 && !TAKEN.test(word) ? refusal(answer, "permanent") : undefined;
}

function payload(message: ChatMessage) {
  // `verbatim` keeps Slack from making a mention of @channel, or a link of an address.
  const blocks = markUp(withLinks(message), spanText).map((text) => ({
    type: "section",
    text: { type: "mrkdwn", text, verbatim: true },
  }));
  return {
    text: escape(message.headline),
    mrkdwn: false,
    unfurl_links: false,
    unfurl_media: false,
    // Only an attachment has a colour.
    attachments: [{ color: STATE_COLOURS[message.state], fallback: escape(message.headline), blocks }],
  };
}

function spanText({ text, style, url }: Span): string {
  if (style === "quote") return inBackticks(escape(text));
  const shown = url ? `<${escape(url)}|${escape(text)}>` : escape(text);
  return style === "strong" ? `*${shown}*` : shown;
}

const escape = (text: string) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
