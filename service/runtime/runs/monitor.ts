import { randomUUID } from "node:crypto";
import { advance, CLEAN_STREAK, type Streak } from "../../alerting/advance.ts";
import type { Incident } from "../../alerting/incident.ts";
import type { Observed } from "../../alerting/parents.ts";
import type { Clock } from "../../base/clock.ts";
import { formatDuration, MINUTE, SECOND } from "../../base/duration.ts";
import type { Logger } from "../../base/log.ts";
import type { RunResult } from "../../checks/result.ts";
import type { Test } from "../../config/schema.ts";
import type { Ledger } from "../../outbox/ledger.ts";
import { namesItsTime } from "../../schedule/slots.ts";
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
  lastRunAt?: number;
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
  /** Those that are failing, or gave no verdict. */
  readonly #restless = new Set<Watch>();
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

  adopt({ name, streak = CLEAN_STREAK, lastRunAt }: StoredTest): void {
    const { clock } = this.#parts;
    const ranAt = clock.monotonic() - Math.max(0, clock.now() - (lastRunAt ?? -Infinity));
    const [passedAt, failedAt] = streak.failures > 0 ? [-Infinity, ranAt] : [ranAt, -Infinity];
    const watch = { name, streak, lastRunAt, ranAt, passedAt, failedAt, mendedAt: -Infinity, lostRuns: 0 };
    this.drop(name);
    this.#watched.set(name, watch);
    if (streak.failures > 0) this.#restless.add(watch);
    this.resume(name);
  }

  resume(name: string): void {
    const test = this.#setup.tests.get(name);
    if (test) this.#parts.scheduler.add(test, this.#watched.get(name)?.lastRunAt);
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

  /** Runs those whose state is in doubt: the last run was lost, or the streak and the incidents disagree. */
  catchUp(): void {
    const { clock, ledger, scheduler } = this.#parts;
    const withCases = ledger.names().flatMap((name) => this.#watched.get(name) ?? []);
    for (const { name, streak, lostRuns, ranAt } of new Set([...this.#restless, ...withCases])) {
      const test = this.#setup.tests.get(name);
      if (!test || namesItsTime(test) || (test.every ?? 0) < CATCH_UP_FROM) continue;
      const isOpen = ledger.openIncidentsOf(name).length > 0;
      const disagree = isOpen ? streak.failures + streak.passes === 0 : streak.failures >= test.failAfter;
      if ((lostRuns > 0 || disagree) && clock.monotonic() > ranAt + CATCH_UP_AFTER * 2 ** lostRuns)
        scheduler.runNow(name);
    }
  }

  onResult(ran: Test, result: RunResult): void {
    const { clock, journal, ledger } = this.#parts;
    const watch = this.#watched.get(ran.name);
    const test = this.#setup.tests.get(ran.name);
    if (!watch || test?.fingerprint !== ran.fingerprint) return;
    const { status, startedAt, durationMs, message, failures } = result;
    journal.addResult({ test: test.name, status, startedAt, durationMs, message, failures });
    watch.lastRunAt = startedAt;
    watch.ranAt = clock.monotonic() - durationMs;
    watch.lostRuns = status === "unknown" ? watch.lostRuns + 1 : 0;
    if (status === "fail") watch.failedAt = watch.ranAt;
    if (status === "pass") watch.passedAt = watch.ranAt;
    if (status === "pass" && watch.streak.failures > 0) watch.mendedAt = clock.monotonic();

    const [open, ...twins] = ledger.openIncidentsOf(test.name);
    const opening = () => ({ id: randomUUID(), dependants: this.#setup.graph.dependantsOf(test.name) });
    const { streak, incident } = advance({ streak: watch.streak, incident: open }, result, test, opening);
    if (streak !== watch.streak) journal.setStreak(test.name, streak);
    watch.streak = streak;
    if (streak.failures + watch.lostRuns > 0) this.#restless.add(watch);
    else this.#restless.delete(watch);
    if (incident && incident !== open) this.#record(incident, open, twins);
  }

  #record(incident: Incident, before: Incident | undefined, twins: Incident[]): void {
    const { clock, ledger, log } = this.#parts;
    const { test, closedAt, closeReason } = incident;
    ledger.put(incident.revision === before?.revision ? incident : { ...incident, newsAt: clock.shared() });
    if (!before) log.warn({ test: test.name }, `Incident opened: ${incident.cause}`);
    if (closedAt === undefined) return;
    for (const twin of twins) ledger.put({ ...twin, closedAt, closeReason });
    log.info({ test: test.name }, `Incident closed after ${formatDuration(Math.max(0, closedAt - incident.since))}`);
  }
}
