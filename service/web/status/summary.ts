// The one place that decides what the public may know. The page, the JSON and the feed see nothing but its result.
import { createHash } from "node:crypto";
import { redact } from "../../base/redact.ts";
import type { Config, Test } from "../../config/schema.ts";
import type { StatusPage } from "../../config/status-page-schema.ts";
import { type CalendarDay, lastDays } from "../../schedule/calendar.ts";
import { occurrenceOf } from "../../schedule/occurrence.ts";
import { selects } from "../../schedule/selector.ts";
import { type Spent, type Stretch, totalOf, uptimeOf } from "../../schedule/uptime.ts";
import type { Outage } from "../../store/outages.ts";
import type { NoticeUpdate, StatusNotice } from "../../store/status-notices.ts";
import { count } from "../views/format.ts";
import type { Tone } from "../views/parts.ts";
import { DAYS_SHOWN, type Facts, publicTestsOf, timeZoneOf } from "./facts.ts";
import type { PublicState } from "./states.ts";

export interface Service {
  name: string;
  title: string;
  group?: string;
  state: PublicState;
  /** One for each of the summary's days. Empty while nothing is known of it. */
  spent: Spent[];
  uptime?: number;
}

export interface PublicNotice extends Pick<StatusNotice, "id" | "title" | "status" | "createdAt" | "resolvedAt"> {
  services: Service[];
  updates: Omit<NoticeUpdate, "by">[];
}

export type PublicOutage = Omit<Outage, "test"> & { service: Service };

/** A window's name and description are written for the team, and stay with it. */
export interface PublicMaintenance extends Stretch {
  id: string;
  active: boolean;
  services: Service[];
}

export interface Overall {
  state: PublicState | "incident";
  tone: Tone;
  headline: string;
  /** The services that the headline counts. */
  services: Service[];
}

export interface Summary extends Pick<StatusPage, "description" | "logo" | "url" | "links"> {
  title: string;
  timeZone: string;
  now: number;
  /** When the database was last read. Absent if it never was. */
  knownAt?: number;
  /** It cannot be read now. */
  stale: boolean;
  overall: Overall;
  days: CalendarDay[];
  /** In the order of their groups. */
  services: Service[];
  notices: PublicNotice[];
  outages: PublicOutage[];
  maintenance: PublicMaintenance[];
}

/** The config may be newer than the facts, and it alone says what is public. */
export function summarise(config: Config, facts: Facts | undefined, stale: boolean, now: number): Summary {
  const { title = "Status", description, logo, url, links = [], groups = [] } = config.statusPage ?? {};
  const tests = publicTestsOf(config);
  const services = servicesOf(tests, groups, facts);
  const byName = new Map(services.map((service) => [service.name, service]));
  const among = (names: string[]) => names.flatMap((name) => byName.get(name) ?? []);

  const notices = (facts?.notices ?? [])
    .filter((notice) => notice.general || among(notice.tests).length > 0)
    .map((notice) => publicNotice(notice, among(notice.tests)));
  const outages = (facts?.history.outages ?? [])
    .flatMap(({ test, ...outage }) => among([test]).map((service) => ({ ...outage, service })))
    // The state has the last word: it is newer than the history, and knows of maintenance.
    .filter(({ closedAt, service }) => closedAt !== undefined || service.state === "down");
  const maintenance = config.maintenance.flatMap((window) => {
    const covered = among(tests.filter((test) => selects(window, test)).map(({ name }) => name));
    const open = covered.length > 0 && occurrenceOf(window, now);
    return open ? publicMaintenance(open, covered, now) : [];
  });

  return {
    title: redact(title),
    description: description && redact(description),
    logo,
    url,
    links,
    timeZone: timeZoneOf(config),
    now,
    knownAt: facts?.at,
    stale,
    overall: overallOf(services, notices, maintenance),
    days: facts?.history.days ?? lastDays(DAYS_SHOWN, timeZoneOf(config), now),
    services,
    notices,
    outages,
    maintenance: [...new Map(maintenance.map((one) => [one.id, one])).values()].sort((a, b) => a.from - b.from),
  };
}

function servicesOf(tests: Test[], groups: StatusPage["groups"], facts: Facts | undefined): Service[] {
  const members: Service[][] = [...groups.map(() => []), []];
  for (const test of tests) {
    const index = groups.findIndex((group) => selects(group, test));
    const spent = facts?.history.spent.get(test.name) ?? [];
    // Without a group the index is -1, which is the list at the end.
    members.at(index)!.push({
      name: test.name,
      title: redact(test.title ?? test.name),
      group: groups[index]?.name,
      state: facts?.states.get(test.name) ?? "unknown",
      spent,
      uptime: uptimeOf(totalOf(spent)),
    });
  }
  return members.flat();
}

function publicNotice(notice: StatusNotice, services: Service[]): PublicNotice {
  const { id, title, status, createdAt, resolvedAt } = notice;
  const updates = notice.updates.map(({ status, text, at }) => ({ status, text: redact(text), at }));
  return { id, title: redact(title), status, createdAt, resolvedAt, services, updates };
}

function publicMaintenance({ from, to }: Stretch, services: Service[], now: number): PublicMaintenance {
  const content = JSON.stringify([from, to, services.map(({ name }) => name)]);
  return {
    id: createHash("sha256").update(content).digest("hex").slice(0, 16),
    from,
    to,
    active: from <= now,
    services,
  };
}

function overallOf(all: Service[], notices: PublicNotice[], maintenance: PublicMaintenance[]): Overall {
  const having = (...states: PublicState[]) => all.filter(({ state }) => states.includes(state));
  const some = (state: PublicState, tone: Tone, words: string, services = having(state)): Overall | undefined => {
    const headline = `${count(services.length, "service is", "services are")} ${words}`;
    return having(state).length > 0 ? { state, tone, headline, services } : undefined;
  };
  const say = (state: Overall["state"], tone: Tone, headline: string, services: Service[] = []) => ({
    state,
    tone,
    headline,
    services,
  });

  const trouble =
    some("down", "bad", "down") ?? some("failing", "warn", "failing") ?? some("degraded", "warn", "degraded");
  if (trouble) return trouble;
  // People know of faults that no test sees.
  const open = notices.filter(({ resolvedAt }) => resolvedAt === undefined).length;
  if (open > 0) return say("incident", "warn", `We are working on ${open === 1 ? "an incident" : `${open} incidents`}`);
  // Also those that stay up, as the window's own card names them.
  const inWindow = new Set(maintenance.flatMap(({ active, services }) => (active ? services : [])));
  const covered = all.filter((service) => service.state === "maintenance" || inWindow.has(service));
  const planned = some("maintenance", "info", "under maintenance", covered);
  if (planned) return planned;
  const unknown = having("unknown", "waiting");
  if (unknown.length > 0)
    return say("unknown", "quiet", `The state of ${count(unknown.length, "service")} is unknown`, unknown);
  if (all.length === 0) return say("unknown", "quiet", "Nothing is published here yet");
  if (having("up").length === 0) return say("paused", "quiet", "Monitoring is paused");
  return say("up", "good", having("paused").length > 0 ? "All monitored services are up" : "All services are up");
}
