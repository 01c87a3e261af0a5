import type { z } from "zod";
import { SECOND } from "../../base/duration.ts";
import { type ChatMessage, fitted, inBackticks, markUp, type Span, withLinks } from "../message/chat.ts";
import { STATE_COLOURS } from "../message/html.ts";
import type { Summary } from "../message/summary.ts";
import { excerpt, jsonOf, refusal } from "../webhook/answer.ts";
import type { Answer } from "../webhook/transport.ts";
import { edited, type Post } from "./provider.ts";
import type { discordSchema } from "./schemas.ts";

const LONGEST_DESCRIPTION = 4096;
/** Before this version of the API, a wait is given in milliseconds. An address without a version gets version 6. */
const SECONDS_SINCE_VERSION = 8;

export function compose({ url }: z.output<typeof discordSchema>, summary: Summary): Post {
  return {
    // Without this, Discord answers before it has stored the message, and says nothing if it drops it.
    url: edited(url, ({ searchParams }) => searchParams.set("wait", "true")),
    json: fitted(summary, payload, ({ embeds }) =>
      embeds.every(({ description }) => description.length <= LONGEST_DESCRIPTION),
    ),
  };
}

export function refusalIn(answer: Answer) {
  const { retry_after: wait } = jsonOf(answer);
  // A 429 without it is from the proxy before Discord, which counts in seconds like everyone else.
  if (answer.status !== 429 || wait === undefined) return undefined;
  const version = Number(/\/api\/v(\d+)\//.exec(answer.url.path)?.[1] ?? 0);
  const given = Number(answer.headers.get("retry-after")?.[0] ?? wait);
  return refusal(answer, "temporary", excerpt(answer), version < SECONDS_SINCE_VERSION ? given : given * SECOND);
}

function payload(message: ChatMessage) {
  const description = markUp(withLinks(message), spanText).join("\n\n");
  return {
    content: `**${escape(message.headline)}**`,
    embeds: [{ color: Number.parseInt(STATE_COLOURS[message.state].slice(1), 16), description }],
    allowed_mentions: { parse: [] },
  };
}

function spanText({ text, style, url }: Span): string {
  if (style === "quote") return inBackticks(text);
  const shown = url ? `[${escape(text)}](${url.replaceAll(")", "%29")})` : escape(text);
  return style === "strong" ? `**${shown}**` : shown;
}

/** The colon is that of an address, which would become a link with a preview. */
const escape = (text: string) => text.replace(/[\\*_~`|<>[\]#]|:(?=\/\/)/g, "\\$&");
