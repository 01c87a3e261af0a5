import { randomUUID } from "node:crypto";
import { advance, CLEAN_STREAK, type Streak } from "../../alerting/advance.ts";
import type { Incident } from "../../alerting/incident.ts";
import type { Observed } from "../../alerting/parents.ts";
import { asWarning, warningSubject } from "../../alerting/warning.ts";
import type { Clock } from "../../base/clock.ts";
import { formatDuration, MINUTE, SECOND } from "../../base/duration.ts";
import type { Logger } from "../../base/log.ts";
import { tokenHashesOf } from "../../checks/heartbeat.ts";
import { isLost, type RunResult } from "../../checks/result.ts";
import type { Test } from "../../config/schema.ts";
import type { Ledger } from "../../outbox/ledger.ts";
import { activeMaintenance, closingOf } from "../../schedule/maintenance.ts";
import { recheckDelayOf } from "../../schedule/recheck.ts";
import { namesItsTime, overdueAt } from "../../schedule/slots.ts";
import type { StoredTest } from "../../store/tests.ts";
import type { Setup } from "../setup.ts";
import type { Journal } from "./journal.ts";
import type { Scheduler } from "./scheduler.ts";

/** A test whose state cannot be trusted is run after this long, and after twice as long for each further lost run. */
const CATCH_UP_AFTER = 15 * SECOND;
/** Others are due soon anyway, and extra runs would deepen an overload. */
const CATCH_UP_FROM = 5 * MINUTE;

/** A test as this process has seen it. Its times are monotonic, but for `lastRunAt`. */
export interface Watch extends Observed {
  streak: Streak;
  warnings: Streak;
  lastRunAt?: number;
  endedAt: number;
  /** Runs in a row that gave no verdict. */
  lostRuns: number;
  /** When it last passed after a failure. */
  mendedAt: number;
}

export interface MonitorParts {
  clock: Clock;
  scheduler: Scheduler;
  journal: Journal;
  ledger: Ledger;
  log: Logger;
}

/** The tests that this process runs: turns their results into streaks and incidents. */
export class Monitor {
  readonly #parts: MonitorParts;
  readonly #watched = new Map<string, Watch>();
  /** Those that are failing or degraded, or gave no verdict. */
  readonly #restless = new Set<Watch>();
  /** Those whose pause has been noted. */
  readonly #paused = new WeakSet<Watch>();
  #setup: Setup;

  constructor(setup: Setup, parts: MonitorParts) {
    this.#setup = setup;
    this.#parts = parts;
  }

  get setup(): Setup {
    return this.#setup;
  }

  get watched(): ReadonlyMap<string, Readonly<Watch>> {
    return this.#watched;
  }

  /** Every test keeps its state. One that is gone stops running, and stays here until it is dropped. */
  reconfigure(setup: Setup): void {
    this.#setup = setup;
    for (const name of this.#watched.keys()) {
      if (!setup.tests.has(name)) this.pause(name);
      else if (this.#parts.scheduler.has(name)) this.resume(name);
    }
  }

  adopt({ name, streak: streaks = CLEAN_STREAK, lastRunAt }: StoredTest): void {
    const { clock } = this.#parts;
    const { warnings = CLEAN_STREAK, ...streak } = streaks;
    const ranAt = clock.monotonic() - Math.max(0, clock.now() - (lastRunAt ?? -Infinity));
    const [passedAt, failedAt] = streak.failures > 0 ? [-Infinity, ranAt] : [ranAt, -Infinity];
    const watch = {
      name,
      streak,
      warnings,
      lastRunAt,
      ranAt,
      endedAt: ranAt,
      passedAt,
      failedAt,
      mendedAt: -Infinity,
      lostRuns: 0,
    };
    this.drop(name);
    this.#watched.set(name, watch);
    if (streak.failures + warnings.failures > 0) this.#restless.add(watch);
    this.resume(name);
  }

  resume(name: string): void {
    const [test, watch] = [this.#setup.tests.get(name), this.#watched.get(name)];
    if (!test?.enabled) return this.pause(name);
    if (watch) this.#paused.delete(watch);
    this.#parts.scheduler.add(test, watch?.lastRunAt);
  }

  /** Ends the incidents of the tests that have `enabled: false`, and has those begin afresh when they are back. */
  closePaused(): void {
    const { clock, journal, ledger } = this.#parts;
    for (const test of this.#setup.paused) {
      const { name } = test;
      const watch = this.#watched.get(name);
      if (!watch) continue;
      for (const open of [...ledger.openIncidentsOf(name), ...ledger.openIncidentsOf(warningSubject(name))])
        this.#record({ ...open, closedAt: clock.now(), closeReason: "removed", paused: true }, open, []);
      if (this.#paused.has(watch)) continue;
      this.adopt({ name });
      this.#paused.add(this.#watched.get(name)!);
      journal.setStreak(name, CLEAN_STREAK);
      journal.addPause({ test: name, time: clock.now(), tokenHashes: tokenHashesOf(test) });
    }
  }

  /** Starts no further run. */
  pause(name: string): void {
    this.#parts.scheduler.remove(name);
  }

  /** Forgets the test, and the result of a run that is under way. */
  drop(name: string): void {
    const watch = this.#watched.get(name);
    if (watch) this.#restless.delete(watch);
    this.#watched.delete(name);
    this.pause(name);
  }

  /** Whether this process may be about to find an outage or a warning that others would not look for until the next slot. */
  isConfirming(name: string): boolean {
    const { clock, scheduler } = this.#parts;
    const [test, watch] = [this.#setup.tests.get(name), this.#watched.get(name)];
    if (!test || !watch || !scheduler.has(name) || recheckDelayOf(test) === Infinity) return false;
    // Failures from before a pause say nothing of now.
    const isFresh = clock.monotonic() < watch.endedAt + 2 * recheckDelayOf(test);
    return scheduler.isRunning(name) || (isFresh && this.#isUnconfirmed(test, watch));
  }

  /** Runs those out of turn that are not to wait for their slot. */
  catchUp(): void {
    const { ledger, scheduler } = this.#parts;
    const withCases = ledger.names().flatMap((name) => this.#watched.get(name) ?? []);
    for (const watch of new Set([...this.#restless, ...withCases])) {
      const test = this.#setup.tests.get(watch.name);
      if (test && (this.#needsRecheck(test, watch) || this.#isInDoubt(test, watch))) scheduler.runNow(test.name);
    }
  }

  onResult(ran: Test, result: RunResult): void {
    const { clock, journal, scheduler } = this.#parts;
    const watch = this.#watched.get(ran.name);
    const test = this.#setup.tests.get(ran.name);
    if (!watch || test?.fingerprint !== ran.fingerprint) return;
    const { status, startedAt, durationMs, message, failures } = result;
    // A failure in planned maintenance says nothing of the time after it.
    const window = status === "fail" && activeMaintenance(this.#setup.config.maintenance, test, startedAt);
    const closing = (window && closingOf(window, startedAt)) || Infinity;
    const standsUntil = Math.min(closing, overdueAt(test, scheduler.nextRunAt(test.name) ?? startedAt));
    journal.addResult({ test: test.name, status, startedAt, durationMs, message, failures, standsUntil });
    watch.lastRunAt = startedAt;
    watch.endedAt = clock.monotonic();
    watch.ranAt = watch.endedAt - durationMs;
    // A fault of our network can end at any moment, so the wait for the next try does not grow.
    watch.lostRuns = result.excused ? 1 : isLost(result) ? watch.lostRuns + 1 : 0;
    if (status === "fail") watch.failedAt = watch.ranAt;
    if (status === "pass") watch.passedAt = watch.ranAt;
    if (status === "pass" && watch.streak.failures > 0) watch.mendedAt = clock.monotonic();

    const streak = this.#advance(test, watch.streak, result);
    const warnings = this.#advance(test, watch.warnings, asWarning(result), { warning: true });
    if (streak !== watch.streak || warnings !== watch.warnings) journal.setStreak(test.name, { ...streak, warnings });
    Object.assign(watch, { streak, warnings });
    if (streak.failures + warnings.failures + watch.lostRuns > 0) this.#restless.add(watch);
    else this.#restless.delete(watch);
  }

  #needsRecheck(test: Test, watch: Watch): boolean {
    const isDue = watch.lostRuns === 0 && this.#parts.clock.monotonic() >= watch.endedAt + recheckDelayOf(test);
    return isDue && this.#isUnconfirmed(test, watch);
  }

  /** It has begun to fail, or to warn, and has no incident for that yet. */
  #isUnconfirmed(test: Test, { streak, warnings }: Watch): boolean {
    const [{ failures }, subject] = streak.failures > 0 ? [streak, test.name] : [warnings, warningSubject(test.name)];
    return failures > 0 && failures < test.failAfter && this.#parts.ledger.openIncidentsOf(subject).length === 0;
  }

  /** Its last run was lost, or its streak and its incidents disagree. */
  #isInDoubt(test: Test, { streak, lostRuns, ranAt }: Watch): boolean {
    const { clock, ledger } = this.#parts;
    if (namesItsTime(test) || (test.every ?? 0) < CATCH_UP_FROM) return false;
    const isOpen = ledger.openIncidentsOf(test.name).length > 0;
    const disagree = isOpen ? streak.failures + streak.passes === 0 : streak.failures >= test.failAfter;
    return (lostRuns > 0 || disagree) && clock.monotonic() > ranAt + CATCH_UP_AFTER * 2 ** lostRuns;
  }

  /** Applies a result to the test's outages, or to its warnings, and gives the new streak. */
  #advance(test: Test, before: Streak, result: RunResult, { warning }: Pick<Incident, "warning"> = {}): Streak {
    const [open, ...twins] = this.#parts.ledger.openIncidentsOf(warning ? warningSubject(test.name) : test.name);
    const opening = () => ({
      id: randomUUID(),
      warning,
      dependants: warning
        ? []
        : this.#setup.graph.dependantsOf(test.name).filter((name) => this.#setup.tests.get(name)?.enabled),
    });
    // A weekly look at a certificate must not take two weeks to warn.
    const rules = warning && namesItsTime(test) && recheckDelayOf(test) === Infinity ? { ...test, failAfter: 1 } : test;
    const { streak, incident } = advance({ streak: before, incident: open }, result, rules, opening);
    if (incident && incident !== open) this.#record(incident, open, twins);
    return streak;
  }

  #record(incident: Incident, before: Incident | undefined, twins: Incident[]): void {
    const { clock, ledger, log } = this.#parts;
    const { test, closedAt, closeReason } = incident;
    const what = incident.warning ? "Warning" : "Incident";
    ledger.put(incident.revision === before?.revision ? incident : { ...incident, newsAt: clock.shared() });
    if (!before) log.warn({ test: test.name }, `${what} opened: ${incident.cause}`);
    if (closedAt === undefined) return;
    for (const twin of twins) ledger.put({ ...twin, closedAt, closeReason });
    log.info({ test: test.name }, `${what} closed after ${formatDuration(Math.max(0, closedAt - incident.since))}`);
  }
}
