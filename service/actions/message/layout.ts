import { cleanLine } from "../../base/clean-text.ts";
import { isNotice, isOver, type Report, type State, subjectsOf, type Summary } from "./summary.ts";

/** What the default alert says, in order. The text and the HTML part are two renderings of it. */
export interface Layout {
  state: State;
  headline: string;
  /** What an inbox shows beside the subject. */
  preview: string;
  sections: Section[];
  /** The tests of a large group that have no section, by state. */
  others: Row[];
  acknowledgeUrl: string | null;
  footer?: string;
}

export interface Section {
  state: State;
  /** Absent when the message's headline has said it. */
  heading?: string;
  notes: string[];
  findings: Finding[];
  facts: Row[];
  url: string | null;
}

/** One thing that was wrong: a sentence, or a place with what was expected and seen there. */
export interface Finding {
  check?: string;
  text: string;
  comparison: Row[];
}

export type Row = [label: string, value: string];

const MOST_SECTIONS = 5;
const MOST_FINDINGS = 5;
const NAMES_IN_SUBJECT = 3;
const LONGEST_MENTIONED_CAUSE = 160;

export function alertSubject({ test, tests, count, headline }: Summary): string {
  if (isNotice(test)) return headline;
  const { subjects: distinct, aside } = subjectsOf(tests);
  const still = distinct.every(({ kind }) => kind === "reminder") ? "STILL " : "";
  const tag = `[${still}${test.state.toUpperCase()}]`;
  if (count === 1) return `${tag} ${test.name}${subjectEnding(test)}${aside}`;

  const names = distinct.slice(0, NAMES_IN_SUBJECT).map(labelOf);
  const uniform = distinct.every(({ state }) => state === test.state);
  const what = uniform
    ? `${count} tests`
    : `${count} tests (${headline.replace(aside, "").replace(/ tests? \w+/, "")})`;
  return `${tag} ${what}: ${names.join(", ")}${count > names.length ? ", …" : ""}${aside}`;
}

function subjectEnding({ state, kind, missed, duration, warning }: Report): string {
  if (state === "recovered" && warning) return ` was degraded for ${duration}`;
  if (state === "recovered") return missed ? ` was down for ${duration}` : ` after ${duration}`;
  return kind === "reminder" ? ` for ${duration}` : "";
}

export function layOut({ state, headline, test, tests, acknowledgeUrl }: Summary): Layout {
  // A large group must not crowd out the reason why alerts are not arriving.
  const notices = tests.filter(isNotice).slice(0, MOST_SECTIONS);
  const shown = new Set([...tests.slice(0, MOST_SECTIONS), ...notices]);
  const rest = tests.filter((report) => !shown.has(report));
  return {
    state,
    headline,
    acknowledgeUrl,
    preview: isOver(test) ? `It lasted ${test.duration}. Cause: ${test.cause}` : test.message,
    sections: [...shown].map((report) => ({
      state: report.state,
      heading: tests.length > 1 ? report.headline : undefined,
      notes: notesOn(report),
      findings: isOver(report) ? [] : findingsOf(report),
      facts: factsOf(report),
      url: report.url,
    })),
    others: [...new Set(rest.map((report) => report.state))].map((shared) => {
      const names = rest.filter((report) => report.state === shared).map(mentionOf);
      return [`Also ${shared} (${names.length})`, names.join(", ")];
    }),
  };
}

function labelOf({ title, name }: Report): string {
  return title ?? name;
}

/** A name, with what no other message will ever tell the recipient. */
function mentionOf(report: Report): string {
  const { missed, duration, cause, dependants } = report;
  if (missed)
    return `${labelOf(report)} (${report.warning ? "degraded" : "down"} for ${duration}: ${cleanLine(cause, LONGEST_MENTIONED_CAUSE)})`;
  const holding = !isOver(report) && dependants.length > 0;
  return holding ? `${labelOf(report)} (also affected: ${dependants.join(", ")})` : labelOf(report);
}

function notesOn({ description, state, missed, fallbackFor }: Report): string[] {
  return [
    description,
    fallbackFor && `You get this because the action "${fallbackFor}" could not deliver it.`,
    state === "flapping" && "It keeps failing and passing. Its changes are not reported until it settles.",
    state === "removed" && "The test was removed from the configuration while it was failing. It may still be broken.",
    missed && "This began and ended before an alert reached you.",
  ].filter((note) => typeof note === "string");
}

function findingsOf({ failures, message }: Report): Finding[] {
  if (failures.length === 0) return [{ text: message, comparison: [] }];
  const findings = failures.slice(0, MOST_FINDINGS).map(({ check, message, place, expected, seen }, index): Finding => {
    const heading = check === failures[index - 1]?.check ? undefined : check;
    if (expected === null || seen === null) return { check: heading, text: message, comparison: [] };
    return {
      check: heading,
      text: place || message,
      comparison: [
        ["Expected", expected],
        ["Seen", seen],
      ],
    };
  });
  const more = failures.length - findings.length;
  return more > 0 ? [...findings, { text: `and ${more} more`, comparison: [] }] : findings;
}

function factsOf(report: Report): Row[] {
  const { cause, message, since, until, duration, dependants, acknowledgedBy, tags } = report;
  if (report.state === "received") return [["Received", readableTime(since)]];
  const over = isOver(report);
  const rows: [string, string | false | null][] = [
    [over ? "Cause" : "Began with", (over || cause !== message) && cause],
    ["Last failure", over && cause !== message && message],
    [over ? "From" : "Since", readableTime(since)],
    ["Until", until && readableTime(until)],
    [over ? "Lasted" : "So far", duration],
    ["Also affected", !over && dependants.length > 0 && `${dependants.join(", ")} (their alerts are held)`],
    ["Acknowledged by", acknowledgedBy],
    ["Tags", tags.join(", ")],
  ];
  return rows.filter((row): row is Row => Boolean(row[1]));
}

function readableTime(iso: string): string {
  return iso.replace("T", " ").replace("Z", " UTC");
}
