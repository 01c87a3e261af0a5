import type { Config } from "../../config/schema.ts";
import { type CalendarDay, lastDays } from "../../schedule/calendar.ts";
import type { Spent } from "../../schedule/uptime.ts";
import { latestOutages, type Outage } from "../../store/outages.ts";
import { listNotices, type StatusNotice } from "../../store/status-notices.ts";
import { spentByTest } from "../../store/uptime.ts";
import { readBoard } from "../board.ts";
import type { Web } from "../context.ts";
import { type PublicState, publicStateOf } from "./states.ts";

export const DAYS_SHOWN = 90;
export const INCIDENTS_SHOWN = 50;
/** The history is kept for this many times as long as it took to read, so it costs little however large it is. */
const HISTORY_LIFE = 30;

/** What the database said of the public tests at one moment. */
export interface Facts {
  at: number;
  states: Map<string, PublicState>;
  notices: StatusNotice[];
  history: History;
}

interface History {
  days: CalendarDay[];
  spent: Map<string, Spent[]>;
  outages: Outage[];
  /** What it was read for, and until when it will do, by `performance.now()`. */
  config: Config;
  expiresAt: number;
}

export const timeZoneOf = (config: Config) => config.statusPage?.timezone ?? "UTC";
export const publicTestsOf = (config: Config) => config.tests.filter((test) => test.public);

export async function readFacts(web: Web, config: Config, earlier?: Facts): Promise<Facts> {
  const at = web.database.clock.now();
  // One after the other: the connections also serve pings and the dashboard.
  const { snapshots } = await readBoard(web, publicTestsOf(config));
  const open = await listNotices(web.database, { state: "open" });
  const resolved = await listNotices(web.database, { state: "resolved", limit: INCIDENTS_SHOWN });
  const states = new Map(snapshots.map((snapshot) => [snapshot.test.name, publicStateOf(snapshot)]));
  const kept = earlier?.history;
  const history = kept?.config === config && performance.now() < kept.expiresAt ? kept : await readHistory(web, config);
  // One that was resolved between the two reads is in both.
  const notices = [...new Map([...open, ...resolved].map((notice) => [notice.id, notice])).values()];
  return { at, states, notices, history };
}

async function readHistory({ database }: Web, config: Config): Promise<History> {
  const began = performance.now();
  const tests = publicTestsOf(config);
  const days = lastDays(DAYS_SHOWN, timeZoneOf(config), database.clock.now());
  const spent = await spentByTest(database, tests, days);
  const outages = await latestOutages(database, [...spent.keys()], days[0]!.from, INCIDENTS_SHOWN);
  return { days, spent, outages, config, expiresAt: began + (performance.now() - began) * HISTORY_LIFE };
}
