import { setImmediate as breathe } from "node:timers/promises";
import { SECOND } from "../../base/duration.ts";
import { uptimeOf } from "../../schedule/uptime.ts";
import type { Service, Summary } from "./summary.ts";

const SERVICES_PER_TURN = 100;

const iso = (time: number | undefined) => (time === undefined ? undefined : new Date(time).toISOString());
const namesOf = (services: Service[]) => services.map(({ name }) => name);
/** Down, so that 1 means that nothing failed. */
const rounded = (share: number | undefined) => share && Math.floor(share * 1e6 + 1e-6) / 1e6;

export async function statusJson(summary: Summary): Promise<string> {
  const services: string[] = [];
  for (const service of summary.services) {
    // Each has 90 days, and a check may be due.
    if (services.push(JSON.stringify(serviceOf(service, summary))) % SERVICES_PER_TURN === 0) await breathe();
  }
  return `${JSON.stringify(allButServices(summary)).slice(0, -1)},"services":[${services.join()}]}`;
}

function serviceOf({ name, title, group, state, uptime, spent }: Service, summary: Summary) {
  const days = spent.map((day, index) => ({
    date: summary.days[index]!.date,
    uptime: rounded(uptimeOf(day)),
    downtimeSeconds: Math.ceil(day.downMs / SECOND),
  }));
  return { name, title, group, state, uptime: rounded(uptime), days };
}

function allButServices(summary: Summary) {
  const { title, description, overall, now, knownAt, stale, timeZone } = summary;
  return {
    title,
    description,
    state: overall.state,
    summary: overall.headline,
    updatedAt: iso(knownAt),
    ageSeconds: knownAt && Math.max(0, Math.round((now - knownAt) / SECOND)),
    stale,
    timezone: timeZone,
    notices: summary.notices.map(({ id, title, status, services, createdAt, resolvedAt, updates }) => ({
      id,
      title,
      status,
      services: namesOf(services),
      createdAt: iso(createdAt),
      resolvedAt: iso(resolvedAt),
      updates: updates.map(({ status, text, at }) => ({ status, text, at: iso(at) })),
    })),
    incidents: summary.outages.map(({ id, service, since, closedAt, recovered, downMs }) => ({
      id,
      service: service.name,
      startedAt: iso(since),
      endedAt: iso(closedAt),
      recovered,
      downtimeSeconds: Math.ceil(downMs / SECOND),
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
