import type { z } from "zod";
import { SECOND } from "../../base/duration.ts";
import { isMapping } from "../../conditions/values.ts";
import { type ChatMessage, fitted, markUp, type Span, withLinks } from "../message/chat.ts";
import { escapeHtml } from "../message/html.ts";
import type { Summary } from "../message/summary.ts";
import { excerpt, jsonOf, refusal, refusalByStatus } from "../webhook/answer.ts";
import type { Answer } from "../webhook/transport.ts";
import { edited, type Post } from "./provider.ts";
import type { telegramSchema } from "./schemas.ts";

const LONGEST_TEXT = 4096;
/** Telegram ignores any markup beyond so many elements. */
const MOST_ELEMENTS = 100;

/** These come with a 400, though no other message would fare better. */
const WRONG_CHAT = /chat not found|thread not found|TOPIC_(CLOSED|DELETED)|rights|CHAT_WRITE_FORBIDDEN/i;

export function compose({ url, token, chat, topic }: z.output<typeof telegramSchema>, summary: Summary): Post {
  const text = fitted(summary, html, (one) => one.length <= LONGEST_TEXT && one.split("</").length <= MOST_ELEMENTS);
  return {
    url: edited(url, (api) => (api.pathname = `${api.pathname.replace(/\/$/, "")}/bot${token}/sendMessage`)),
    json: {
      chat_id: chat,
      message_thread_id: topic,
      text,
      parse_mode: "HTML",
      link_preview_options: { is_disabled: true },
    },
  };
}

export function refusalIn(answer: Answer) {
  const { ok, error_code: code, description, parameters } = jsonOf(answer);
  if (ok !== false) return undefined;
  const said = { ...answer, text: String(description ?? answer.text) };
  const { retry_after: wait, migrate_to_chat_id: moved } = isMapping(parameters) ? parameters : {};
  const status = Number(code ?? answer.status);
  if (wait) return refusal(said, "temporary", excerpt(said), Number(wait) * SECOND);
  if (moved) return refusal(said, "ours", `the group has a new number; set chat to ${Number(moved)}`);
  if (status === 401 || status === 404) return refusal(said, "ours", `${excerpt(said)}; check the token`);
  if (status === 403 || WRONG_CHAT.test(said.text)) {
    return refusal(said, "ours", `${excerpt(said)}; check chat, and that the bot may write there`);
  }
  return status >= 400 ? refusalByStatus({ ...said, status }) : refusal(said, "permanent");
}

function html(message: ChatMessage): string {
  return markUp([[[{ text: message.headline, style: "strong" }]], ...withLinks(message)], spanText).join("\n\n");
}

function spanText({ text, style, url }: Span): string {
  if (style === "quote") return `<code>${escapeHtml(text)}</code>`;
  // Outside code, Telegram makes a mention of any @name. A word joiner is not seen, and stops that.
  const plain = escapeHtml(text).replace(/\B@/g, "@\u2060");
  const shown = url ? `<a href="${escapeHtml(url)}">${plain}</a>` : plain;
  return style === "strong" ? `<b>${shown}</b>` : shown;
}
