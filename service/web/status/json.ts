import { SECOND } from "../../base/duration.ts";
import { uptimeOf } from "../../schedule/uptime.ts";
import type { Service, Summary } from "./summary.ts";

const iso = (time: number | undefined) => (time === undefined ? undefined : new Date(time).toISOString());
const namesOf = (services: Service[]) => services.map(({ name }) => name);
/** Down, so that 1 means that nothing failed. */
const rounded = (share: number | undefined) => share && Math.floor(share * 1e6 + 1e-6) / 1e6;

export function statusJson(summary: Summary) {
  const { title, description, overall, now, knownAt, stale, timeZone, days } = summary;
  return {
    title,
    description,
    state: overall.state,
    summary: overall.headline,
    updatedAt: iso(knownAt),
    ageSeconds: knownAt && Math.max(0, Math.round((now - knownAt) / SECOND)),
    stale,
    timezone: timeZone,
    services: summary.services.map(({ name, title, group, state, uptime, spent }) => ({
      name,
      title,
      group,
      state,
      uptime: rounded(uptime),
      days: spent.map((day, index) => ({
        date: days[index]!.date,
        uptime: rounded(uptimeOf(day)),
        downtimeSeconds: Math.ceil(day.downMs / SECOND),
      })),
    })),
    notices: summary.notices.map(({ id, title, status, services, createdAt, resolvedAt, updates }) => ({
      id,
      title,
      status,
      services: namesOf(services),
      createdAt: iso(createdAt),
      resolvedAt: iso(resolvedAt),
      updates: updates.map(({ status, text, at }) => ({ status, text, at: iso(at) })),
    })),
    incidents: summary.outages.map(({ id, service, since, closedAt }) => ({
      id,
      service: service.name,
      startedAt: iso(since),
      endedAt: iso(closedAt),
    })),
    maintenance: summary.maintenance.map(({ id, services, active, from, to }) => ({
      id,
      services: namesOf(services),
      active,
      startsAt: iso(from),
      endsAt: iso(to),
    })),
  };
}
