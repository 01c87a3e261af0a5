import type { Finding, Layout, Row, Section } from "./layout.ts";

/** Short lines and no columns, since a phone shows plain text in a proportional font. */
export function alertText({ headline, sections, others, acknowledgeUrl, footer }: Layout): string {
  const paragraphs = [[headline], ...sections.flatMap(sectionParagraphs), ...others.map((other) => [row(other)])];
  if (acknowledgeUrl) paragraphs.push(["Acknowledge, to stop reminders and escalations:", acknowledgeUrl]);
  if (footer) paragraphs.push([footer]);
  const text = paragraphs.filter((lines) => lines.length > 0).map((lines) => lines.map(printable).join("\n"));
  return `${text.join("\n\n")}\n`;
}

function sectionParagraphs({ heading, notes, findings, causes, facts, link }: Section): string[][] {
  return [
    heading ? [`== ${heading} ==`] : [],
    notes,
    findings.flatMap(findingLines),
    [...causes, ...facts].map(row),
    link ? [link.url] : [],
  ];
}

function findingLines({ check, text, comparison }: Finding): string[] {
  return [...(check ? [check] : []), `- ${text}`, ...comparison.map((side) => `  ${row(side)}`)];
}

function row([label, value]: Row): string {
  return `${label}: ${value}`;
}

/** A target's text must not pass for a line of ours. */
function printable(line: string): string {
  return line.replace(/\p{Cc}+/gu, " ").trimEnd();
}
