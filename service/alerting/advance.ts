import type { RunResult } from "../checks/result.ts";
import type { Incident } from "./incident.ts";
import { isCovered, symptomsOf, worsened } from "./symptoms.ts";

/** What a test remembers of its recent runs. The counts are capped, so a steady test has nothing new to store. */
export interface Streak {
  failures: number;
  /** Counted only while an incident is open. */
  passes: number;
  failingSince?: number;
  /** How many runs ago each recent incident opened or closed. */
  changesAgo: number[];
  /** How many runs ago each recent failure was that opened no incident. */
  blipsAgo?: number[];
}

/** With that of its warnings, once it has had any. */
export type Streaks = Streak & { warnings?: Streak };

export const CLEAN_STREAK: Streak = { failures: 0, passes: 0, changesAgo: [] };

export interface TestState {
  streak: Streak;
  incident?: Incident;
}

/** What a test says of its own incidents. */
interface Rules {
  name: string;
  title?: string;
  description?: string;
  tags: string[];
  checks: readonly unknown[];
  failAfter: number;
  recoverAfter: number;
  flapping: false | { changes: number; withinRuns: number; stableAfter: number };
}

/** What a new incident needs from outside. */
export type Opening = () => Pick<Incident, "id" | "dependants" | "warning">;

/** Applies one result. An incident that it closes is returned with `closedAt`; a part that is unchanged is reused. */
export function advance(state: TestState, result: RunResult, test: Rules, opening: Opening): TestState {
  if (result.status === "unknown") return state;
  const next = result.status === "pass" ? afterPass(state, result, test) : afterFailure(state, result, test, opening);
  return sameStreak(next.streak, state.streak) ? { ...next, streak: state.streak } : next;
}

function afterPass({ streak, incident }: TestState, result: RunResult, test: Rules): TestState {
  const changesAgo = aged(streak.changesAgo, test);
  if (!incident) return { streak: { failures: 0, passes: 0, changesAgo, blipsAgo: aged(streak.blipsAgo, test) } };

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
  const streak = { failures, passes: 0, failingSince, changesAgo: aged(state.streak.changesAgo, test) };

  if (state.incident) return { streak, incident: stillFailing(state.incident, result, test, failures >= steadyAfter) };
  const blipsAgo = [...aged(state.streak.blipsAgo, test), 0];
  const isBlip = failures < test.failAfter;
  if (isBlip && !isErratic(blipsAgo, test)) return { streak: { ...streak, blipsAgo: test.flapping ? blipsAgo : [] } };

  const changesAgo = [...streak.changesAgo, 0];
  const incident: Incident = {
    ...opening(),
    test: { name: test.name, title: test.title, description: test.description, tags: test.tags },
    since: failingSince,
    openedAt: endOf(result),
    cause: result.message,
    message: result.message,
    failures: result.failures,
    evidence: result.evidence,
    flapping: isBlip || (test.flapping !== false && changesAgo.length >= test.flapping.changes),
    symptoms: symptomsOf(result.failures),
  };
  return { streak: { ...streak, changesAgo }, incident };
}

function stillFailing(incident: Incident, result: RunResult, test: Rules, steady: boolean): Incident {
  const { message, failures } = result;
  const known = incident.symptoms ?? symptomsOf(incident.failures);
  const latest = message === incident.message ? incident : { ...incident, message, failures, symptoms: known };
  const fresh = symptomsOf(failures).filter((symptom) => !isCovered(symptom, known, test.checks.length === 1));
  if (incident.flapping && steady) return worsened({ ...latest, flapping: false }, fresh, endOf(result));
  return fresh.length > 0 ? worsened({ ...latest, symptoms: known }, fresh, endOf(result)) : latest;
}

/** It keeps failing, though never `failAfter` times in a row, as behind a load balancer with one dead server. */
function isErratic(blipsAgo: number[], { flapping }: Rules): boolean {
  if (!flapping) return false;
  const spells = blipsAgo.filter((runs) => !blipsAgo.includes(runs + 1)).length;
  return spells >= flapping.changes || (spells > 2 && blipsAgo.length * 2 >= flapping.withinRuns);
}

function aged(runsAgo: number[] = [], { flapping }: Rules): number[] {
  return flapping ? runsAgo.map((runs) => runs + 1).filter((runs) => runs < flapping.withinRuns) : [];
}

function sameStreak(a: Streak, b: Streak): boolean {
  // A remembered change ages with every run, so only streaks without any can be the same.
  const remembers = ({ changesAgo, blipsAgo = [] }: Streak) => changesAgo.length + blipsAgo.length > 0;
  return a.failures === b.failures && a.passes === b.passes && !remembers(a) && !remembers(b);
}

const stableAfter = ({ flapping }: Rules) => (flapping ? flapping.stableAfter : 0);
const endOf = (result: RunResult) => Math.round(result.startedAt + result.durationMs);
