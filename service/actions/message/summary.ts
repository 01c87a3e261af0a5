import { acknowledgePath } from "../../alerting/acknowledge-link.ts";
import type { Alert, AlertKind, Incident } from "../../alerting/incident.ts";
import { ANNOUNCEMENT } from "../../alerting/trouble.ts";
import { formatDuration } from "../../base/duration.ts";
import { redact } from "../../base/redact.ts";
import type { Delivery } from "../action.ts";

/** The name in an alert that someone sent to try an action. */
export const TEST_ALERT = "watchpost:test";

/** Worst first. `removed`: the test left the configuration while it was down. `received`: an announced mail. */
const STATES = ["down", "flapping", "degraded", "recovered", "removed", "received", "test"] as const;
export type State = (typeof STATES)[number];

/** What there is to say about one incident. What is absent is null, so that a template can tell it from a typo. */
export interface Report {
  name: string;
  /** What people read: the title, or else the name. */
  label: string;
  description: string | null;
  tags: string[];
  incidentId: string;
  /** Set for the monitor's own troubles. */
  title: string | null;
  /** It is about warnings: the test was never down. */
  warning: boolean;
  kind: AlertKind;
  state: State;
  /** Its state is `removed` because the test was paused. */
  paused: boolean;
  /** Such as `shop is down`. */
  headline: string;
  /** The latest failure. */
  message: string;
  /** The failure that opened the incident. */
  cause: string;
  failures: { check: string; message: string; place: string | null; expected: string | null; seen: string | null }[];
  /** ISO 8601. */
  since: string;
  until: string | null;
  duration: string;
  /** It was over before the recipient heard that it had begun. */
  missed: boolean;
  dependants: string[];
  acknowledgedBy: string | null;
  fallbackFor: string | null;
  url: string | null;
}

/** A delivery in words: the variables of every template but `text`, and all that the default messages are made from. */
export interface Summary extends Pick<
  Report,
  "state" | "kind" | "message" | "cause" | "since" | "until" | "duration" | "url"
> {
  /** The first of `tests`, which the keys above repeat. */
  test: Report;
  /** One per incident, worst state first, and the monitor's own notices last. */
  tests: Report[];
  /** How many different tests that is. */
  count: number;
  /** Such as `shop is down` or `3 tests are down, 1 recovered`. */
  headline: string;
  /** While something in it is open and unacknowledged: the signed link that acknowledges it. */
  acknowledgeUrl: string | null;
}

export function summarize(alerts: Alert[], publicUrl?: string, now = Date.now()): Summary {
  const byIncident = new Map<string, Alert[]>();
  for (const alert of alerts) byIncident.set(alert.incident.id, [...(byIncident.get(alert.incident.id) ?? []), alert]);
  const tests = [...byIncident.values()]
    .map((told) => report(told, publicUrl, now))
    .sort((a, b) => Number(isNotice(a)) - Number(isNotice(b)) || STATES.indexOf(a.state) - STATES.indexOf(b.state));

  const test = tests[0];
  if (!test) throw new Error("a delivery needs at least one alert");
  const { subjects, aside } = subjectsOf(tests);
  const { state, kind, message, cause, since, until, duration, url } = test;
  const headline = (subjects.length === 1 ? test.headline : groupHeadline(subjects)) + aside;
  const repeated = { state, kind, message, cause, since, until, duration, url };
  return { ...repeated, test, tests, count: subjects.length, headline, acknowledgeUrl: null };
}

/** With the link that acknowledges this delivery's incidents. */
export function summarizeDelivery(delivery: Delivery, publicUrl: string | undefined): Summary {
  const summary = summarize(delivery.alerts, publicUrl, delivery.at);
  if (!publicUrl || !awaitsAcknowledgement(summary)) return summary;
  return { ...summary, acknowledgeUrl: publicUrl + acknowledgePath(delivery) };
}

export const awaitsAcknowledgement = ({ tests }: Summary) =>
  tests.some((test) => isFailing(test) && !test.acknowledgedBy);

/** Of everything in a message, the monitor's own notices too. */
export function worstState({ state, tests }: Summary): State {
  return STATES.find((candidate) => tests.some((test) => test.state === candidate)) ?? state;
}

/** What a headline counts, and its ending for the monitor's own notices, which are no tests. */
export function subjectsOf(reports: Report[]): { subjects: Report[]; aside: string } {
  const distinct = onePerTest(reports);
  const tests = distinct.filter((report) => !isNotice(report));
  const subjects = tests.length > 0 ? tests : distinct.slice(0, 1);
  const [notice, ...more] = distinct.slice(subjects.length);
  return { subjects, aside: notice ? `; ${notice.headline}${more.length > 0 ? `, and ${more.length} more` : ""}` : "" };
}

export const isNotice = ({ title }: Report) => title !== null;

/** A test that failed more than once counts once, in the state it is in now. */
function onePerTest(tests: Report[]): Report[] {
  const first = new Map<string, Report>();
  for (const test of tests) if (!first.has(test.name)) first.set(test.name, test);
  return [...first.values()];
}

/** For a receiver that keeps a history: a failure stays one even when the recovery has overtaken it. */
export function asItHappened(alert: Alert): Alert {
  return alert.kind === "recovery" ? alert : { ...alert, incident: { ...alert.incident, closedAt: undefined } };
}

/** The time at which to word such an alert, so that its duration does not run on after the end. */
export function timeOfTelling({ alerts, at }: Pick<Delivery, "alerts" | "at">): number | undefined {
  return alerts.at(-1)?.incident.closedAt ?? at;
}

export function isFailing({ state }: { state: State }): boolean {
  return state === "down" || state === "flapping";
}

export function isOver({ state }: { state: State }): boolean {
  return state === "recovered" || state === "removed";
}

/** For people, to whom a paused test is not a removed one. */
export function stateInWords({ state, paused }: Pick<Report, "state" | "paused">): string {
  return paused ? "paused" : state;
}

function report(alerts: Alert[], publicUrl: string | undefined, now: number): Report {
  const { incident, kind } = alerts.reduce((_, latest) => latest);
  const state = stateOf(incident, kind);
  const isNews = alerts.some((alert) => alert.kind === "failure");
  const facts = {
    name: incident.test.name,
    label: optionalText(incident.title ?? incident.test.title) ?? incident.test.name,
    description: optionalText(incident.test.description),
    tags: incident.test.tags,
    incidentId: incident.id,
    title: optionalText(incident.title),
    warning: incident.warning ?? false,
    kind: isOver({ state }) ? "recovery" : isNews ? "failure" : kind,
    state,
    paused: incident.paused ?? false,
    message: redact(incident.message),
    cause: redact(incident.cause),
    failures: incident.failures.map(({ check, message, place, expected, seen }) => ({
      check: redact(check),
      message: redact(message),
      place: optionalText(place),
      expected: optionalText(expected),
      seen: optionalText(seen),
    })),
    since: isoTime(incident.since),
    until: incident.closedAt === undefined ? null : isoTime(incident.closedAt),
    duration: formatDuration(Math.max(0, (incident.closedAt ?? now) - incident.since)),
    missed: isNews && isOver({ state }),
    dependants: incident.dependants,
    acknowledgedBy: incident.acknowledgedBy ?? null,
    fallbackFor: alerts.find((alert) => alert.fallbackFor)?.fallbackFor ?? null,
    url: publicUrl ? publicUrl + pageOf(incident) : null,
  };
  return { ...facts, headline: headlineOf(facts) };
}

function pageOf({ id, test }: Incident): string {
  if (test.name === TEST_ALERT) return "/actions";
  return test.name.startsWith(ANNOUNCEMENT) ? "/mail" : `/incidents/${encodeURIComponent(id)}`;
}

function stateOf(incident: Incident, kind: AlertKind): State {
  if (incident.test.name.startsWith(ANNOUNCEMENT)) return "received";
  if (kind === "recovery" || incident.closedAt !== undefined) return incident.closeReason ?? "recovered";
  if (incident.test.name === TEST_ALERT) return "test";
  if (incident.warning) return "degraded";
  return incident.flapping ? "flapping" : "down";
}

function headlineOf(facts: Omit<Report, "headline">): string {
  const { label, title, state, paused, kind, missed, duration, warning } = facts;
  if (title) return isOver({ state }) ? `Resolved: ${title}` : title;
  if (state === "removed") return `${label} is ${paused ? "paused" : "no longer checked"}`;
  if (state === "recovered" && warning)
    return `${label} ${missed ? `was degraded for ${duration}` : "is no longer degraded"}`;
  if (state === "recovered")
    return missed ? `${label} was down for ${duration} and has recovered` : `${label} has recovered`;
  return `${label} is ${kind === "reminder" ? "still " : ""}${state}`;
}

function groupHeadline(tests: Report[]): string {
  const still = tests.every(({ kind }) => kind === "reminder") ? "still " : "";
  const words = tests.map(stateInWords);
  return [...new Set(words)]
    .map((state, index) => {
      const count = words.filter((word) => word === state).length;
      if (index > 0) return `${count} ${state}`;
      const [one, many] =
        state === "recovered" ? ["has", "have"] : state === "removed" ? ["was", "were"] : ["is", "are"];
      return count === 1 ? `1 test ${one} ${still}${state}` : `${count} tests ${many} ${still}${state}`;
    })
    .join(", ");
}

function optionalText(text: string | undefined): string | null {
  return text === undefined ? null : redact(text);
}

function isoTime(ms: number): string {
  return new Date(ms).toISOString().replace(/\.\d+Z$/, "Z");
}
