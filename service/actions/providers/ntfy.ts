import type { z } from "zod";
import { fitted, markUp } from "../message/chat.ts";
import { isFailing, type Summary } from "../message/summary.ts";
import type { Post } from "./provider.ts";
import type { ntfySchema } from "./schemas.ts";

/** From this many bytes on, ntfy makes a file of the message, or refuses it. */
const MESSAGE_LIMIT = 4096;
const USUAL_PRIORITY = 3;

export function compose({ url, token, priority }: z.output<typeof ntfySchema>, summary: Summary): Post {
  const { state, headline, links, body } = fitted(
    summary,
    (message) => ({ ...message, body: markUp(message.paragraphs, ({ text }) => text).join("\n\n") }),
    (message) => Buffer.byteLength(message.body) < MESSAGE_LIMIT,
  );
  const isUrgent = isFailing({ state }) || state === "test";
  const buttons = links.map((link) => ({ action: "view", label: link.label, url: new URL(link.url).href }));
  const headers = {
    "content-type": "text/plain; charset=utf-8",
    title: `=?UTF-8?B?${Buffer.from(headline).toString("base64")}?=`,
    priority: String(isUrgent ? priority : Math.min(priority, USUAL_PRIORITY)),
    ...(summary.url && { click: new URL(summary.url).href }),
    ...(buttons.length > 0 && { actions: JSON.stringify(buttons) }),
  };
  return { url, body, headers, auth: token ? { bearer: token } : undefined };
}
