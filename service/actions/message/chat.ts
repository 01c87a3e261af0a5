import { cleanLine } from "../../base/clean-text.ts";
import { type Finding, layOut, type Link, type Room, type Row, type Section } from "./layout.ts";
import type { State, Summary } from "./summary.ts";

/** An alert in a few lines, for a service to put into its own markup. No text in it is safe until it is escaped. */
export interface ChatMessage {
  state: State;
  /** It begins with the state's sign, as a notification shows no colour. */
  headline: string;
  paragraphs: Line[][];
  links: Link[];
}

export type Line = Span[];

export interface Span {
  text: string;
  /** A `quote` is in a target's words, and is to be shown as code. */
  style?: "strong" | "quote";
  url?: string;
}

interface Size extends Room {
  /** Of one span. */
  length: number;
}

/** Ever shorter ways to say the same. The last has only the headline, the counts and the links. */
const SIZES: Size[] = [
  { sections: 5, findings: 5, length: 500 },
  { sections: 5, findings: 1, length: 300 },
  { sections: 3, findings: 1, length: 300 },
  { sections: 1, findings: 1, length: 200 },
  { sections: 1, findings: 1, length: 60 },
];
const SMALLEST: Size = { sections: 0, findings: 0, length: 60 };
const LONGEST_HEADLINE = 200;

const SIGNS: Record<State, string> = {
  down: "🔴",
  flapping: "🟠",
  degraded: "🟡",
  recovered: "🟢",
  removed: "⚪",
  received: "📨",
  test: "🔵",
};

/** The fullest form of the alert that a service takes. Measuring the finished payload counts its escapes and links. */
export function fitted<Payload>(
  summary: Summary,
  render: (message: ChatMessage) => Payload,
  fits: (payload: Payload) => boolean,
): Payload {
  for (const size of SIZES) {
    const payload = render(chatMessage(summary, size));
    if (fits(payload)) return payload;
  }
  return render(chatMessage(summary, SMALLEST));
}

/** Each paragraph as one text. */
export function markUp(paragraphs: Line[][], spanText: (span: Span) => string): string[] {
  return paragraphs.map((lines) => lines.map((line) => line.map(spanText).join("")).join("\n"));
}

/** For a service without buttons: the links are the last paragraph. */
export function withLinks({ paragraphs, links }: ChatMessage): Line[][] {
  const line = links.flatMap(({ label, url }) => [{ text: " · " }, { text: label, url }]).slice(1);
  return line.length > 0 ? [...paragraphs, [line]] : paragraphs;
}

/** A code span of Markdown and its kin, which only a backtick can end. */
export const inBackticks = (text: string) => `\`${text.replaceAll("`", "ˋ")}\``;

function chatMessage(summary: Summary, size: Size): ChatMessage {
  const { state, headline, sections, others, acknowledgeUrl } = layOut(summary, size);
  const cut = (span: Span) => ({ ...span, text: cleanLine(span.text, size.length) });
  const paragraphs = [...sections.map(sectionLines), others.map(quotedRow)].filter((lines) => lines.length > 0);
  const [first] = sections;
  const links = [
    first?.link && (first.heading ? { ...first.link, label: "Open the first" } : first.link),
    acknowledgeUrl && { label: "Acknowledge", url: acknowledgeUrl },
  ];
  return {
    state,
    headline: `${SIGNS[state]} ${shortened(headline)}`,
    paragraphs: paragraphs.map((lines) => lines.map((line) => line.map(cut))),
    links: links.filter((link): link is Link => Boolean(link)),
  };
}

function sectionLines({ state, heading, notes, findings, causes, facts, link }: Section): Line[] {
  const title: Line = [{ text: `${SIGNS[state]} ` }, { text: heading ?? "", style: "strong", url: link?.url }];
  return [
    ...(heading ? [title] : []),
    ...notes.map((text) => [{ text }]),
    ...findings.flatMap(findingLines),
    ...causes.map(quotedRow),
    facts.map(([label, value], index) => ({ text: `${index > 0 ? " · " : ""}${label}: ${value}` })),
  ];
}

function findingLines({ check, text, comparison }: Finding): Line[] {
  const sides = comparison.flatMap(([label, value], index) => [
    { text: `${index > 0 ? "," : ":"} ${label.toLowerCase()} ` },
    quote(value),
  ]);
  return [...(check ? [[{ text: check }]] : []), [{ text: "• " }, sides.length > 0 ? { text } : quote(text), ...sides]];
}

const quotedRow = ([label, value]: Row): Line => [{ text: `${label}: ` }, quote(value)];

const quote = (text: string): Span => (text.trim() ? { text, style: "quote" } : { text: "nothing" });

/** The middle goes, since the end says what happened. */
function shortened(headline: string): string {
  const characters = [...cleanLine(headline, Infinity)];
  const half = LONGEST_HEADLINE / 2;
  if (characters.length > LONGEST_HEADLINE) characters.splice(half, characters.length - LONGEST_HEADLINE + 1, "…");
  return characters.join("");
}
