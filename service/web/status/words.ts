import { html } from "hono/html";
import type { NoticeStatus } from "../../store/status-notices.ts";
import { moment, number, span } from "../views/format.ts";
import type { Tone } from "../views/parts.ts";
import type { PublicOutage, Service } from "./summary.ts";

const NAMES_SHOWN = 8;

export const NOTICE_STATUS: Record<NoticeStatus, [Tone, string]> = {
  investigating: ["warn", "Investigating"],
  identified: ["warn", "Identified"],
  monitoring: ["info", "Monitoring"],
  resolved: ["good", "Resolved"],
};

/** To the minute, which is all that a customer needs. */
export const when = (time: number) => html`${moment(time, "day")}, ${moment(time, "clock")}`;

export function listOf(services: Pick<Service, "title">[]): string {
  const shown = services.slice(0, NAMES_SHOWN).map(({ title }) => title);
  const more = services.length - shown.length;
  return `${shown.join(", ")}${more > 0 ? ` and ${number(more)} more` : ""}`;
}

export function outageTitle({ service: { title }, closedAt, recovered, downMs, maintenanceMs }: PublicOutage): string {
  if (closedAt === undefined) return `${title} is down`;
  if (recovered === false) return `${title} was still down when its monitoring stopped`;
  return `${title} was down for ${span(downMs)}${maintenanceMs > 0 ? ", not counting maintenance" : ""}`;
}

export const maintenanceTitle = (active: boolean) => (active ? "Maintenance in progress" : "Planned maintenance");
