import { randomUUID } from "node:crypto";
import { advance, CLEAN_STREAK, type Streak } from "../../alerting/advance.ts";
import { type Change, changeOf } from "../../alerting/change.ts";
import type { Incident } from "../../alerting/incident.ts";
import { judgeParents, type Observed } from "../../alerting/parents.ts";
import { plan, type Situation } from "../../alerting/plan.ts";
import type { Silence } from "../../alerting/silence.ts";
import { type Clock, systemClock } from "../../base/clock.ts";
import { formatDuration, SECOND } from "../../base/duration.ts";
import type { Logger } from "../../base/log.ts";
import type { RunResult } from "../../checks/result.ts";
import type { Test } from "../../config/schema.ts";
import { activeMaintenance } from "../../schedule/maintenance.ts";
import { selects } from "../../schedule/selector.ts";
import type { StoredResult } from "../../store/results.ts";
import type { StoredTest } from "../../store/tests.ts";
import type { Setup } from "../setup.ts";
import type { Scheduler } from "./scheduler.ts";

/** A failure that is older than this when a silence ends may have been mended since. */
const FRESH_FOR = 10 * SECOND;

interface Watch extends Observed {
  /** When a silence last held its incident. */
  silencedAt?: number;
}

/** Where the monitor puts what it finds. */
export interface Recorder {
  addResult(result: StoredResult): void;
  setStreak(test: string, streak: Streak): void;
  addChange(change: Change): void;
}

/** The tests that this process runs, and their state: turns results into incidents, and incidents into alerts. */
export class Monitor {
  readonly #scheduler: Scheduler;
  readonly #recorder: Recorder;
  readonly #log: Logger;
  readonly #clock: Clock;
  readonly #watched = new Map<string, Watch>();
  /** Those with an open incident. */
  readonly #down = new Set<Watch>();
  #setup: Setup;
  silences: Silence[] = [];

  constructor(setup: Setup, scheduler: Scheduler, recorder: Recorder, log: Logger, clock = systemClock) {
    this.#clock = clock;
    this.#setup = setup;
    this.#scheduler = scheduler;
    this.#recorder = recorder;
    this.#log = log;
  }

  get setup(): Setup {
    return this.#setup;
  }

  get watched(): ReadonlyMap<string, Readonly<Observed>> {
    return this.#watched;
  }

  get anyDown(): boolean {
    return this.#down.size > 0;
  }

  /** Every test keeps its state. One that is gone stops running, and stays here until it is dropped. */
  reconfigure(setup: Setup): void {
    this.#setup = setup;
    for (const name of this.#watched.keys()) {
      if (!setup.tests.has(name)) this.pause(name);
      else if (this.#scheduler.has(name)) this.resume(name);
    }
  }

  adopt({ name, streak = CLEAN_STREAK, incident, lastRunAt = 0 }: StoredTest): void {
    const watch = { name, streak, lastRunAt, lastPassAt: 0, lastFailureAt: 0, upSince: this.#clock.now() };
    this.#watched.set(name, watch);
    this.#setIncident(watch, incident);
    this.resume(name);
  }

  resume(name: string): void {
    const test = this.#setup.tests.get(name);
    if (test) this.#scheduler.add(test, this.#watched.get(name)?.lastRunAt);
  }

  /** Starts no further run. */
  pause(name: string): void {
    this.#scheduler.remove(name);
  }

  /** Forgets the test, and the result of a run that is under way. */
  drop(name: string): void {
    const watch = this.#watched.get(name);
    if (watch) this.#down.delete(watch);
    this.#watched.delete(name);
    this.pause(name);
  }

  /** Takes in an open incident that someone else has acknowledged or opened. */
  learn(stored: Incident): void {
    const watch = this.#watched.get(stored.test.name);
    if (!watch) return;
    if (!watch.incident) return this.#record(watch, changeOf(stored));
    const { id, acknowledgedAt, acknowledgedBy } = stored;
    if (watch.incident.id === id) watch.incident = { ...watch.incident, acknowledgedAt, acknowledgedBy };
  }

  /** Does what has become due with time alone: reminders, escalations, the end of a silence. */
  review(): void {
    for (const watch of this.#down) this.#review(watch);
  }

  onResult(ran: Test, result: RunResult): void {
    const watch = this.#watched.get(ran.name);
    const test = this.#setup.tests.get(ran.name);
    if (!watch || test?.fingerprint !== ran.fingerprint) return;
    const { status, startedAt, durationMs, message, failures } = result;
    this.#recorder.addResult({ test: test.name, status, startedAt, durationMs, message, failures });
    watch.lastRunAt = startedAt;
    if (status === "pass") watch.lastPassAt = startedAt;
    if (status === "fail") watch.lastFailureAt = startedAt;

    const { graph } = this.#setup;
    const opening = () => ({ id: randomUUID(), dependants: graph.dependantsOf(test.name) });
    const { streak, incident } = advance(watch, result, test, opening);
    if (streak !== watch.streak) this.#recorder.setStreak(test.name, streak);
    watch.streak = streak;
    if (incident) this.#onIncident(watch, test, incident);

    if (this.#down.size === 0) return;
    for (const name of graph.dependantsOf(test.name)) {
      const dependant = this.#watched.get(name);
      if (dependant) this.#review(dependant);
    }
  }

  #onIncident(watch: Watch, test: Test, incident: Incident): void {
    if (incident === watch.incident) return this.#review(watch);
    if (!watch.incident) this.#log.warn({ test: test.name }, `Incident opened: ${incident.cause}`);
    watch.incident = incident;
    this.#record(watch, plan(incident, this.#situationOf(watch, test)) ?? changeOf(incident));
    if (incident.closedAt === undefined) return;
    watch.upSince = incident.closedAt;
    const downFor = formatDuration(incident.closedAt - incident.since);
    this.#log.info({ test: test.name }, `Incident closed after ${downFor}`);
  }

  #review(watch: Watch): void {
    const test = this.#setup.tests.get(watch.name);
    if (!test || !watch.incident) return;
    const change = plan(watch.incident, this.#situationOf(watch, test));
    if (change) this.#record(watch, change);
  }

  #record(watch: Watch, change: Change): void {
    this.#recorder.addChange(change);
    // Evidence is large, and stored once.
    const { evidence: _, ...incident } = change.incident;
    this.#setIncident(watch, incident.closedAt === undefined ? incident : undefined);
  }

  #setIncident(watch: Watch, incident: Incident | undefined): void {
    watch.incident = incident;
    if (incident) this.#down.add(watch);
    else this.#down.delete(watch);
  }

  #situationOf(watch: Watch, test: Test): Situation {
    const { config, graph, routing } = this.#setup;
    const now = this.#clock.now();
    const silenced =
      this.silences.some((silence) => now < silence.endsAt && selects(silence, test)) ||
      activeMaintenance(config.maintenance, test, now) !== undefined;
    const ancestors = graph.ancestorsOf(test.name).map((name) => this.#watched.get(name));
    const { parents, recheck } = judgeParents(watch, ancestors, now);
    if (silenced) watch.silencedAt = now;
    const outdated = !silenced && isOutdated(watch, test);
    if (outdated) recheck.push(test.name);
    if (watch.streak.failures > 0) for (const name of recheck) this.#scheduler.runNow(name);
    return {
      now,
      routes: routing.routesOf(test),
      remindEvery: test.remindEvery,
      hold: silenced ? "silence" : parents === "failing" ? "parent" : undefined,
      confirmed: parents === "healthy" && !outdated && watch.streak.failures > 0,
    };
  }
}

/** Whether to run the test again before the end of a silence alerts. One that names its time is run at no other. */
function isOutdated({ lastRunAt, silencedAt = 0 }: Watch, { cron, offset }: Test): boolean {
  return lastRunAt < silencedAt - FRESH_FOR && cron === undefined && offset === undefined;
}
