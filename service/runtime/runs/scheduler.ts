import type { Clock } from "../../base/clock.ts";
import { formatDuration, MINUTE, SECOND } from "../../base/duration.ts";
import type { RunResult } from "../../checks/result.ts";
import type { Test } from "../../config/schema.ts";
import { firstRun, nextSlot, type Slot } from "../../schedule/slots.ts";
import { Timer } from "../../schedule/timer.ts";

/** A run that cannot start within this gives way to the next, if that is near: catching up would deepen an overload. */
const LATEST_START = 2 * SECOND;
const STUCK_AFTER = 30 * SECOND;
const HOLD_MS = 100;
/** How much waiting for its turns on a busy event loop can add to a run. Less is noise, and more is a stall. */
const QUEUEING = { leastMs: 50, mostMs: 2 * SECOND };

/** `late`: the monitor was overloaded or paused. `overlap`: the previous run had not ended. */
export type SkipReason = "late" | "overlap";

export interface SchedulerOptions {
  clock: Clock;
  run(test: Test): Promise<RunResult>;
  /** A reading of the stall meter. */
  stalledMs(): number;
  /** False while it is unsure whether these tests are still ours. */
  mayRun(): boolean;
  onResult(test: Test, result: RunResult): void;
  onStart?(lagMs: number): void;
  onSkip(test: Test, reason: SkipReason, slots: number): void;
}

interface Job {
  test: Test;
  slot: Slot;
}

/** Runs each test in its slots, one run of a test at a time. */
export class Scheduler {
  readonly #options: SchedulerOptions;
  readonly #jobs = new Map<string, Job>();
  /** By when each run must have ended, in monotonic time. */
  readonly #running = new Map<string, number>();
  /** Those that were long overdue when they were taken up, and have not run since. */
  readonly #overdue = new Set<string>();
  readonly #timer: Timer<Job>;

  constructor(options: SchedulerOptions) {
    this.#options = options;
    this.#timer = new Timer((job) => this.#fire(job), options.clock);
  }

  /** Starts a test. One that is already here keeps its slot unless its definition has changed. */
  add(test: Test, lastRunAt: number | undefined): void {
    const known = this.#jobs.get(test.name);
    if (known?.test.fingerprint === test.fingerprint) {
      known.test = test;
      return;
    }
    this.remove(test.name);
    const now = this.#options.clock.now();
    // The old results of a changed test say nothing of the new one. A stored time ahead of our clock must not stop it.
    const job = { test, slot: firstRun(test, now, known || !lastRunAt ? undefined : Math.min(lastRunAt, now)) };
    this.#jobs.set(test.name, job);
    this.#timer.set(job, job.slot.runAt);
    const isMadeUp = !known && lastRunAt && job.slot.runAt < now + STUCK_AFTER;
    if (isMadeUp && nextSlot(test, lastRunAt).runAt < now - STUCK_AFTER) this.#overdue.add(test.name);
  }

  remove(name: string): void {
    const job = this.#jobs.get(name);
    if (job) this.#timer.delete(job);
    this.#jobs.delete(name);
    this.#overdue.delete(name);
  }

  has(name: string): boolean {
    return this.#jobs.has(name);
  }

  nextRunAt(name: string): number | undefined {
    return this.#jobs.get(name)?.slot.runAt;
  }

  isRunning(name: string): boolean {
    return this.#running.has(name);
  }

  /** Runs a test out of turn, unless it is running. Gives whether it started. */
  runNow(name: string): boolean {
    const job = this.#jobs.get(name);
    if (!job || this.#running.has(name) || !this.#options.mayRun()) return false;
    void this.#run(job.test);
    return true;
  }

  /** After the clock was set back, the slots in hand lie too far ahead. */
  realign(): void {
    for (const job of this.#jobs.values()) this.#plan(job, nextSlot(job.test, this.#options.clock.now()));
  }

  get stuck(): boolean {
    const { clock } = this.#options;
    const hangs = [...this.#running.values()].some((deadline) => clock.monotonic() > deadline + STUCK_AFTER);
    return hangs || (this.#timer.earliest() ?? Infinity) < clock.now() - STUCK_AFTER;
  }

  /** A process that keeps dying before it has run anything must not pass for one that works. */
  get isCatchingUp(): boolean {
    return this.#overdue.size > 0;
  }

  stop(): void {
    this.#timer.stop();
    this.#jobs.clear();
  }

  #fire(job: Job): void {
    const { test, slot } = job;
    const now = this.#options.clock.now();
    if (!this.#options.mayRun()) return this.#timer.set(job, now + HOLD_MS);

    const lagMs = now - slot.runAt;
    const following = nextSlot(test, slot.at);
    const next = following.runAt > now ? following : nextSlot(test, now);
    const passed = Math.round((next.at - following.at) / (following.at - slot.at));
    this.#plan(job, next);

    if (this.#running.has(test.name)) return this.#options.onSkip(test, "overlap", passed + 1);
    if (lagMs > LATEST_START && next.runAt < now + MINUTE) return this.#options.onSkip(test, "late", passed + 1);
    if (passed > 0) this.#options.onSkip(test, "late", passed);
    this.#options.onStart?.(lagMs);
    void this.#run(test);
  }

  #plan(job: Job, slot: Slot): void {
    job.slot = slot;
    this.#timer.set(job, slot.runAt);
  }

  async #run(test: Test): Promise<void> {
    const { stalledMs, clock } = this.#options;
    const stalledBefore = stalledMs();
    const idleBefore = clock.idle();
    // The calendar that all replicas share, which may not be this machine's.
    const startedAt = clock.now();
    this.#running.set(test.name, clock.monotonic() + test.timeout);
    const result = { ...(await this.#options.run(test)), startedAt };
    this.#running.delete(test.name);
    this.#overdue.delete(test.name);
    this.#options.onResult(test, fairTo(result, stalledMs() - stalledBefore, clock.idle() - idleBefore));
  }
}

/** A target is not blamed for time that we lost. After a long stall it may also have hung up on us, with good reason. */
export function fairTo(result: RunResult, stalledMs: number, idleMs: number): RunResult {
  if (result.status !== "fail" && !result.timeSensitive) return result;
  const { startedAt, durationMs, timeSensitive } = result;
  const unknown = (message: string): RunResult => ({ status: "unknown", startedAt, durationMs, message, failures: [] });
  if (stalledMs > (timeSensitive ? durationMs / 4 : SECOND)) {
    return unknown(`the monitor itself stalled for ${formatDuration(stalledMs)} during this run`);
  }
  // An overloaded loop never stalls and never rests, and what a short run then measures is our own queue.
  const queued = durationMs > QUEUEING.leastMs && durationMs < QUEUEING.mostMs && idleMs < durationMs / 4;
  return timeSensitive && queued ? unknown("the monitor itself was too busy to time this run") : result;
}
