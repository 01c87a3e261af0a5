import type { z } from "zod";
import { type ChatMessage, fitted, type Line, type Span } from "../message/chat.ts";
import type { State, Summary } from "../message/summary.ts";
import { refusal, refusalByStatus } from "../webhook/answer.ts";
import type { Answer } from "../webhook/transport.ts";
import type { Post } from "./provider.ts";
import type { teamsSchema } from "./schemas.ts";

/** Teams takes about 28 KB, with what it adds itself, and may count them in UTF-16. */
const LARGEST_MESSAGE = 25_000;

const STYLES: Record<State, string> = {
  down: "attention",
  flapping: "warning",
  degraded: "warning",
  recovered: "good",
  removed: "emphasis",
  received: "accent",
  test: "accent",
};

export function compose({ url }: z.output<typeof teamsSchema>, summary: Summary): Post {
  const json = fitted(summary, payload, (message) => {
    const text = JSON.stringify(message);
    return Math.max(Buffer.byteLength(text), Buffer.byteLength(text, "utf16le")) <= LARGEST_MESSAGE;
  });
  return { url, json };
}

export function refusalIn(answer: Answer) {
  if (answer.status === 400 && answer.text.includes("WorkflowTriggerIsNotEnabled")) {
    return refusal(answer, "ours", "the workflow is turned off; turn it on in Teams");
  }
  // The connectors that came before Workflows answer 200, and give the real status in a sentence.
  const [, status] = /returned HTTP error (\d{3})/.exec(answer.text) ?? [];
  return status ? refusalByStatus({ ...answer, status: Number(status), statusText: "" }) : undefined;
}

function payload({ state, headline, paragraphs, links }: ChatMessage) {
  const title = {
    type: "RichTextBlock",
    inlines: [{ ...textRun({ text: headline, style: "strong" }), size: "Medium" }],
  };
  const content = {
    $schema: "http://adaptivecards.io/schemas/adaptive-card.json",
    type: "AdaptiveCard",
    version: "1.4",
    msteams: { width: "Full" },
    body: [
      { type: "Container", style: STYLES[state], bleed: true, items: [title] },
      ...paragraphs.flatMap((lines) => lines.map(textBlock)),
    ],
    actions: links.map(({ label, url }) => ({ type: "Action.OpenUrl", title: label, url })),
  };
  const card = { contentType: "application/vnd.microsoft.card.adaptive", contentUrl: null, content };
  return { type: "message", attachments: [card] };
}

/** Unlike a TextBlock, this is not read as Markdown. */
function textBlock(line: Line, index: number) {
  return { type: "RichTextBlock", spacing: index === 0 ? "Medium" : "None", inlines: line.map(textRun) };
}

function textRun({ text, style, url }: Span) {
  return {
    type: "TextRun",
    text,
    ...(style === "strong" && { weight: "Bolder" }),
    ...(style === "quote" && { fontType: "Monospace" }),
    ...(url && { selectAction: { type: "Action.OpenUrl", url } }),
  };
}
