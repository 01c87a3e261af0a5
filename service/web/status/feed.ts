import { DAY } from "../../base/duration.ts";
import { utc } from "../views/format.ts";
import type { PublicMaintenance, PublicNotice, PublicOutage, Summary } from "./summary.ts";
import { listOf, maintenanceTitle, NOTICE_STATUS, outageTitle } from "./words.ts";

interface Entry {
  id: string;
  /** Of the same thing on the page. */
  anchor: string;
  title: string;
  updated: number;
  text: string;
}

/** When a window was planned is not known, and readers hide what is dated ahead, so it is news this long before. */
const ANNOUNCED_AHEAD = 7 * DAY;

const NOT_IN_XML = /[^\t\n\r\x20-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;
const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };

const xml = (text: string) => text.replace(NOT_IN_XML, "\ufffd").replace(/[&<>"]/g, (sign) => ENTITIES[sign]!);
const iso = (time: number) => new Date(time).toISOString();

/** Atom. Without a public URL its links are relative: the Host of one request must not get into what all are sent. */
export function statusFeed(summary: Summary, publicUrl: string | undefined): string {
  const address = summary.url?.replace(/\/status\/$/, "/status") ?? (publicUrl && `${publicUrl}/status`);
  const page = xml(address || "status");
  const self = xml(address ? new URL("status.atom", address).href : "status.atom");
  const entries = [
    ...summary.notices.map(noticeEntry),
    ...summary.outages.map(outageEntry),
    ...summary.maintenance.map(maintenanceEntry).filter(({ updated }) => updated <= summary.now),
  ].sort((a, b) => b.updated - a.updated);
  const entry = ({ id, anchor, title, updated, text }: Entry) => `
  <entry>
    <id>${id}</id>
    <title type="text">${xml(title)}</title>
    <updated>${iso(updated)}</updated>
    <link rel="alternate" type="text/html" href="${page}#${anchor}"/>
    <content type="text">${xml(text)}</content>
  </entry>`;
  return `<?xml version="1.0" encoding="utf-8"?>
<feed xmlns="http://www.w3.org/2005/Atom">
  <id>${address ? page : `urn:status:${encodeURIComponent(xml(summary.title))}`}</id>
  <title type="text">${xml(summary.title)}</title>
  <updated>${iso(entries[0]?.updated ?? 0)}</updated>
  <author><name>${xml(summary.title)}</name></author>
  <link rel="alternate" type="text/html" href="${page}"/>
  <link rel="self" type="application/atom+xml" href="${self}"/>${entries.map(entry).join("")}
</feed>
`;
}

function noticeEntry({ id, title, status, services, updates }: PublicNotice): Entry {
  const lines = updates.map(({ status, at, text }) => `${NOTICE_STATUS[status][1]}, ${utc(at)}\n${text}`.trim());
  return {
    id: `urn:uuid:${id}`,
    anchor: `notice-${id}`,
    title: `${NOTICE_STATUS[status][1]}: ${title}`,
    updated: updates[0]!.at,
    text: [...lines, ...(services.length > 0 ? [`Affects ${listOf(services)}`] : [])].join("\n\n"),
  };
}

function outageEntry(outage: PublicOutage): Entry {
  const { id, since, closedAt } = outage;
  return {
    id: `urn:uuid:${id}`,
    anchor: `incident-${id}`,
    title: outageTitle(outage),
    updated: closedAt ?? since,
    text: closedAt === undefined ? `Since ${utc(since)}.` : `From ${utc(since)} to ${utc(closedAt)}.`,
  };
}

function maintenanceEntry({ id, active, from, to, services }: PublicMaintenance): Entry {
  return {
    id: `urn:status:maintenance:${id}`,
    anchor: `maintenance-${id}`,
    title: `${maintenanceTitle(active)}: ${listOf(services)}`,
    updated: active ? from : from - ANNOUNCED_AHEAD,
    text: `From ${utc(from)} to ${utc(to)}.`,
  };
}
