import { cleanLine } from "../../base/clean-text.ts";
import {
  isNotice,
  isOver,
  type Report,
  type State,
  stateInWords,
  subjectsOf,
  type Summary,
  worstState,
} from "./summary.ts";

/** What the default alert says, in order. Mail and chat messages are renderings of it. */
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
  /** Earlier failures, in the target's words. */
  causes: Row[];
  facts: Row[];
  link: Link | null;
}

export interface Link {
  label: string;
  url: string;
}

/** One thing that was wrong: a sentence, or a place with what was expected and seen there. */
export interface Finding {
  check?: string;
  text: string;
  comparison: Row[];
}

export type Row = [label: string, value: string];

/** How many incidents are told in full, and how many failures of each. */
export interface Room {
  sections: number;
  findings: number;
}

const ROOM_IN_MAIL: Room = { sections: 5, findings: 5 };
const LINK_LABELS: Partial<Record<State, string>> = { received: "Open the list of mail", test: "Open the actions" };
const NAMES_IN_SUBJECT = 3;
const LONGEST_MENTIONED_CAUSE = 160;

export function alertSubject({ test, tests, count, headline }: Summary): string {
  if (isNotice(test)) return headline;
  const { subjects: distinct, aside } = subjectsOf(tests);
  const still = distinct.every(({ kind }) => kind === "reminder") ? "STILL " : "";
  const tag = `[${still}${stateInWords(test).toUpperCase()}]`;
  if (count === 1) return `${tag} ${test.label}${subjectEnding(test)}${aside}`;

  const names = distinct.slice(0, NAMES_IN_SUBJECT).map(({ label }) => label);
  const uniform = distinct.every((report) => stateInWords(report) === stateInWords(test));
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

export function layOut(summary: Summary, room = ROOM_IN_MAIL): Layout {
  const { headline, test, tests, acknowledgeUrl } = summary;
  // A large group must not crowd out the reason why alerts are not arriving.
  const notices = tests.filter(isNotice).slice(0, room.sections);
  const shown = new Set([...tests.slice(0, room.sections), ...notices]);
  const rest = tests.filter((report) => !shown.has(report));
  return {
    state: worstState(summary),
    headline,
    acknowledgeUrl,
    preview: gistOf(test, headline),
    sections: [...shown].map((report) => ({
      state: report.state,
      heading: tests.length > 1 ? report.headline : undefined,
      notes: notesOn(report),
      findings: isOver(report) ? [] : findingsOf(report, room.findings),
      causes: causesOf(report),
      facts: factsOf(report),
      link: report.url ? { label: LINK_LABELS[report.state] ?? "Open the incident", url: report.url } : null,
    })),
    others: [...new Set(rest.map(stateInWords))].map((shared) => {
      const names = rest
        .filter((report) => stateInWords(report) === shared)
        .sort(byLabel)
        .map(mentionOf);
      return [`Also ${shared} (${names.length})`, names.join(", ")];
    }),
  };
}

/** What follows a headline. The failure of an outage that is over must not read as news. */
export function gistOf(report: Report, headline: string): string {
  const { state, duration, cause, message } = report;
  if (state === "removed") return `It may still be broken. Last failure: ${message}`;
  if (state !== "recovered") return message;
  return `${headline.includes(` for ${duration}`) ? "" : `It lasted ${duration}. `}Cause: ${cause}`;
}

const byLabel = (a: Report, b: Report) => a.label.localeCompare(b.label, "en", { numeric: true });

/** A name, with what no other message will ever tell the recipient. */
function mentionOf(report: Report): string {
  const { label, missed, duration, cause, dependants } = report;
  if (missed)
    return `${label} (${report.warning ? "degraded" : "down"} for ${duration}: ${cleanLine(cause, LONGEST_MENTIONED_CAUSE)})`;
  const holding = !isOver(report) && dependants.length > 0;
  return holding ? `${label} (also affected: ${dependants.join(", ")})` : label;
}

function notesOn({ description, state, paused, missed, fallbackFor }: Report): string[] {
  return [
    description,
    fallbackFor && `You get this because the action "${fallbackFor}" could not deliver it.`,
    state === "flapping" && "It keeps failing and passing. Its changes are not reported until it settles.",
    state === "removed" &&
      `The test was ${stateInWords({ state, paused })} while it was failing. It may still be broken.`,
    missed && "This began and ended before an alert reached you.",
  ].filter((note) => typeof note === "string");
}

function findingsOf({ failures, message }: Report, most: number): Finding[] {
  if (failures.length === 0) return [{ text: message, comparison: [] }];
  const findings = failures.slice(0, most).map(({ check, message, place, expected, seen }, index): Finding => {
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

function causesOf(report: Report): Row[] {
  const { cause, message } = report;
  const over = isOver(report);
  return present([
    [over ? "Cause" : "Began with", (over || cause !== message) && cause],
    ["Last failure", over && cause !== message && message],
  ]);
}

function factsOf(report: Report): Row[] {
  const { since, until, duration, dependants, acknowledgedBy, tags } = report;
  if (report.state === "received") return [["Received", readableTime(since)]];
  if (report.state === "test") return [["Sent", readableTime(since)]];
  const over = isOver(report);
  return present([
    [over ? "From" : "Since", readableTime(since)],
    ["Until", until && readableTime(until)],
    [over ? "Lasted" : "So far", duration],
    ["Also affected", !over && dependants.length > 0 && `${dependants.join(", ")} (their alerts are held)`],
    ["Acknowledged by", acknowledgedBy],
    ["Tags", tags.join(", ")],
  ]);
}

function present(rows: [string, string | false | null][]): Row[] {
  return rows.filter((row): row is Row => Boolean(row[1]));
}

function readableTime(iso: string): string {
  return iso.replace("T", " ").replace("Z", " UTC");
}
