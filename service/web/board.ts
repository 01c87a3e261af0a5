import { setImmediate as breathe } from "node:timers/promises";
import type { Silence } from "../alerting/silence.ts";
import { warningSubject } from "../alerting/warning.ts";
import { share } from "../base/share.ts";
import type { Test } from "../config/schema.ts";
import { isOpen, type Maintenance } from "../schedule/maintenance.ts";
import { selects } from "../schedule/selector.ts";
import { latestResults, type PastResult } from "../store/history.ts";
import { type OpenIncident, openIncidents } from "../store/incident-reads.ts";
import { activeSilences } from "../store/silences.ts";
import type { Web } from "./context.ts";
import { type State, stateOf } from "./state.ts";

const TESTS_PER_TURN = 2000;

/** A test as it stands now. */
export interface Snapshot {
  test: Test;
  state: State;
  lastRun?: PastResult;
  incident?: OpenIncident;
  warning?: OpenIncident;
  /** Of those that cover it, the one that ends last. */
  silence?: Silence;
  maintenance?: Maintenance;
}

/** How things stand, read from the database, so that it is the same on every replica. */
export interface Board {
  snapshots: Snapshot[];
  /** The monitor's own. */
  troubles: OpenIncident[];
}

/** Of every test, unless some are given. */
export async function readBoard({ engine, database }: Web, only?: Test[]): Promise<Board> {
  const tests = only ?? engine.setup.config.tests;
  const names = only?.map(({ name }) => name);
  const [lastRuns, incidents, silences] = await Promise.all([
    latestResults(database, names),
    openIncidents(database, names),
    activeSilences(database),
  ]);
  const now = database.clock.now();
  const windows = engine.setup.config.maintenance.filter((window) => isOpen(window, now));
  const incidentOf = new Map(incidents.map((incident) => [incident.name, incident]));
  const snapshots: Snapshot[] = [];
  for (const test of tests) {
    const lastRun = lastRuns.get(test.name);
    const incident = incidentOf.get(test.name);
    snapshots.push({
      test,
      state: incident ? "down" : stateOf(test, lastRun, now),
      lastRun,
      incident,
      warning: incidentOf.get(warningSubject(test.name)),
      silence: silences.findLast((silence) => selects(silence, test)),
      maintenance: windows.find((window) => selects(window, test)),
    });
    // A check may be due.
    if (snapshots.length % TESTS_PER_TURN === 0) await breathe();
  }
  return { snapshots, troubles: incidents.filter(({ title }) => title) };
}

const readings = new Map<Web, Promise<Board>>();

/** Of every test. Those who ask while it is being read, such as a page and a scrape, share that reading. */
export function sharedBoard(web: Web): Promise<Board> {
  return share(readings, web, () => readBoard(web));
}

export async function readSnapshot(web: Web, test: Test): Promise<Snapshot> {
  return (await readBoard(web, [test])).snapshots[0]!;
}

/** Those with the tag, and with every word of `search` in their name, title, description or tags. */
export function matching({ search = "", tag }: { search?: string; tag?: string }): (test: Test) => boolean {
  const words = search.toLowerCase().split(/\s+/).filter(Boolean);
  return ({ name, title = "", description = "", tags }) => {
    if (tag && !tags.includes(tag)) return false;
    if (words.length === 0) return true;
    const text = `${name} ${title} ${description} ${tags.join(" ")}`.toLowerCase();
    return words.every((word) => text.includes(word));
  };
}
