import type { RunResult } from "../checks/result.ts";
import type { Incident } from "./incident.ts";

/** What a test remembers of its recent runs. The counts are capped, so a steady test has nothing new to store. */
export interface Streak {
  failures: number;
  /** Counted only while an incident is open. */
  passes: number;
  failingSince?: number;
  /** How many runs ago each recent incident opened or closed. */
  changesAgo: number[];
}

export const CLEAN_STREAK: Streak = { failures: 0, passes: 0, changesAgo: [] };

export interface TestState {
  streak: Streak;
  incident?: Incident;
}

/** What a test says of its own incidents. */
interface Rules {
  name: string;
  description?: string;
  tags: string[];
  failAfter: number;
  recoverAfter: number;
  flapping: false | { changes: number; withinRuns: number; stableAfter: number };
}

/** What a new incident needs from outside. */
export type Opening = () => Pick<Incident, "id" | "dependants">;

/** Applies one result. An incident that it closes is returned with `closedAt`; a part that is unchanged is reused. */
export function advance(state: TestState, result: RunResult, test: Rules, opening: Opening): TestState {
  if (result.status === "unknown") return state;
  const next = result.status === "pass" ? afterPass(state, result, test) : afterFailure(state, result, test, opening);
  return sameStreak(next.streak, state.streak) ? { ...next, streak: state.streak } : next;
}

function afterPass({ streak, incident }: TestState, result: RunResult, test: Rules): TestState {
  const changesAgo = aged(streak, test);
  if (!incident) return { streak: { failures: 0, passes: 0, changesAgo } };

  const passes = streak.passes + 1;
  const needed = Math.max(test.recoverAfter, incident.flapping ? stableAfter(test) : 0);
  if (passes < needed) return { streak: { failures: 0, passes, changesAgo }, incident };
  return {
    streak: { failures: 0, passes: 0, changesAgo: [...changesAgo, 0] },
    incident: { ...incident, closedAt: endOf(result), closeReason: "recovered" },
  };
}

function afterFailure(state: TestState, result: RunResult, test: Rules, opening: Opening): TestState {
  const steadyAfter = Math.max(test.failAfter, stableAfter(test));
  const failures = Math.min(state.streak.failures + 1, steadyAfter);
  const failingSince = state.streak.failingSince ?? result.startedAt;
  const streak = { failures, passes: 0, failingSince, changesAgo: aged(state.streak, test) };

  if (state.incident) return { streak, incident: stillFailing(state.incident, result, failures >= steadyAfter) };
  if (failures < test.failAfter) return { streak };

  const changesAgo = [...streak.changesAgo, 0];
  const incident: Incident = {
    ...opening(),
    test: { name: test.name, description: test.description, tags: test.tags },
    since: failingSince,
    openedAt: endOf(result),
    cause: result.message,
    message: result.message,
    failures: result.failures,
    evidence: result.evidence,
    flapping: test.flapping !== false && changesAgo.length >= test.flapping.changes,
    announcements: [],
  };
  return { streak: { ...streak, changesAgo }, incident };
}

function stillFailing(incident: Incident, { message, failures }: RunResult, steady: boolean): Incident {
  if (incident.flapping && steady) return { ...incident, message, failures, flapping: false, reminderDue: true };
  return message === incident.message ? incident : { ...incident, message, failures };
}

function aged({ changesAgo }: Streak, { flapping }: Rules): number[] {
  return flapping ? changesAgo.map((runs) => runs + 1).filter((runs) => runs < flapping.withinRuns) : [];
}

function sameStreak(a: Streak, b: Streak): boolean {
  // A remembered change ages with every run, so only streaks without any can be the same.
  return a.failures === b.failures && a.passes === b.passes && a.changesAgo.length + b.changesAgo.length === 0;
}

const stableAfter = ({ flapping }: Rules) => (flapping ? flapping.stableAfter : 0);
const endOf = (result: RunResult) => Math.round(result.startedAt + result.durationMs);
