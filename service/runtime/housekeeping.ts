import { setTimeout as sleep } from "node:timers/promises";
import { schedule, type ScheduledTask } from "node-cron";
import { messageOf } from "../base/errors.ts";
import type { Logger } from "../base/log.ts";
import { type Chore, expiries, takeStep } from "../store/chores.ts";
import type { Database } from "../store/database.ts";
import { rollUp } from "../store/roll-up.ts";

export interface HousekeepingOptions {
  /** A pool of its own, which is closed on stop. */
  database: Database;
  keepResultsMs: number;
  /** False while the database is away, or has a schema that is not ours. */
  mayRun(): boolean;
  log: Logger;
}

/**
 * Rolls results up and deletes what has expired. What is to be done follows from the data and not from the time of the
 * last run, so a missed run or any length of downtime is made up by the next.
 */
export class Housekeeping {
  readonly #options: HousekeepingOptions;
  readonly #expiries: Chore[];
  /** A chore with more to do goes to the back, so that a long one starves no other. */
  readonly #due: Set<Chore>;
  #tasks: ScheduledTask[] = [];
  #working = false;
  #stopped = false;
  #lastError: string | undefined;

  constructor(options: HousekeepingOptions) {
    this.#options = options;
    this.#expiries = expiries(options.keepResultsMs);
    this.#due = new Set(this.#expiries);
  }

  start(): this {
    // node-cron would write to the console itself, and drop a run that is more than a second late.
    const debug = (message: string | Error) => this.#options.log.debug(`node-cron: ${messageOf(message)}`);
    const logger = { debug, info: debug, warn: debug, error: debug };
    const options = { logger, missedExecutionTolerance: Infinity, unref: true, timezone: "UTC" };
    this.#tasks = [
      schedule("30 * * * * *", () => this.run([rollUp]), options),
      schedule("45 17 * * * *", () => this.run(this.#expiries), options),
    ];
    return this;
  }

  /** Does these, and whatever is left from earlier runs. The first run includes the expiries. */
  async run(chores: Chore[]): Promise<void> {
    for (const chore of chores) this.#due.add(chore);
    if (this.#working) return;
    this.#working = true;
    try {
      await this.#work();
      this.#lastError = undefined;
    } catch (error) {
      const message = messageOf(error);
      if (!this.#stopped && message !== this.#lastError)
        this.#options.log.warn(`Housekeeping failed, and will retry: ${message}`);
      this.#lastError = message;
    }
    this.#working = false;
  }

  /** Does not wait for a step that is under way, which either commits whole or is done again later. */
  stop(): void {
    if (this.#stopped) return;
    this.#stopped = true;
    for (const task of this.#tasks) void task.destroy();
    void this.#options.database.close();
  }

  async #work(): Promise<void> {
    for (const chore of this.#due) {
      if (this.#stopped || !this.#options.mayRun()) return;
      const began = this.#options.database.clock.monotonic();
      // Moved before the step, so that a chore that keeps failing lets the others go first next time.
      this.#due.delete(chore);
      this.#due.add(chore);
      const outcome = await takeStep(this.#options.database, chore, this.#options.database.clock.now());
      if (outcome === "busy") return;
      if (outcome === "done") this.#due.delete(chore);
      // Catching up leaves at least half of the time to the checks.
      else await sleep(this.#options.database.clock.monotonic() - began);
    }
  }
}
