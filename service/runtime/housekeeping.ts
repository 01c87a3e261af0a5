import { repeat } from "../base/clock.ts";
import { formatDuration, HOUR, MINUTE } from "../base/duration.ts";
import { codeOf, messageOf } from "../base/errors.ts";
import type { Logger } from "../base/log.ts";
import { PROBATION } from "../schedule/belief.ts";
import { believedNow, Timekeeper } from "../store/believed-time.ts";
import { type Chore, expiries, takeStep } from "../store/chores.ts";
import { type Database, isSetupFault, type Sql } from "../store/database.ts";
import { rollUp } from "../store/roll-up.ts";
import type { Engine } from "./engine.ts";

const TROUBLE = "watchpost:housekeeping";
const RUN_EVERY = MINUTE;
const RUNS_PER_EXPIRY = HOUR / RUN_EVERY;
/** Of one chore, in a row. */
const FAILURES_FOR_TROUBLE = 3;

export interface HousekeepingOptions {
  /** A pool of its own, which is closed on stop. */
  database: Database;
  keepResultsMs: number;
  /** It is unready while the database is away, or has a schema that is not ours. */
  engine: Pick<Engine, "unready" | "raise" | "resolve">;
  log: Logger;
}

/**
 * Rolls results up and deletes what has expired. What is to be done follows from the data and not from the time of the
 * last run, so a missed run or any length of downtime is made up later.
 */
export class Housekeeping {
  readonly #options: HousekeepingOptions;
  readonly #timekeeper = new Timekeeper();
  readonly #keepTime: Chore = (sql) => this.#advanceTime(sql);
  readonly #expiries: Chore[];
  /** A chore with more to do goes to the back, so that a long one starves no other. */
  readonly #due: Set<Chore>;
  /** How often in a row. These sit out the rest of a run. */
  readonly #failures = new Map<Chore, number>();
  #stopRepeating = () => {};
  #working = false;
  #stopped = false;

  constructor(options: HousekeepingOptions) {
    this.#options = options;
    this.#expiries = expiries(options.keepResultsMs).map(
      (expiry) => async (sql, now) => expiry(sql, Math.min(now, await believedNow(sql))),
    );
    this.#due = new Set([this.#keepTime, ...this.#expiries]);
  }

  start(): this {
    let runs = 0;
    const run = () => void this.run([this.#keepTime, rollUp, ...(runs++ % RUNS_PER_EXPIRY ? [] : this.#expiries)]);
    this.#stopRepeating = repeat(this.#options.database.clock, RUN_EVERY, run);
    run();
    return this;
  }

  /** Does these, and whatever is left from earlier runs. The first run includes the expiries. Never rejects. */
  async run(chores: Chore[]): Promise<void> {
    for (const chore of [...chores, ...this.#failures.keys()]) this.#due.add(chore);
    if (this.#working) return;
    this.#working = true;
    await this.#work();
    this.#working = false;
  }

  /** Does not wait for a step that is under way, which either commits whole or is done again later. */
  stop(): void {
    if (this.#stopped) return;
    this.#stopped = true;
    this.#stopRepeating();
    void this.#options.database.close();
  }

  get #mayRun(): boolean {
    return !this.#stopped && !this.#options.engine.unready;
  }

  async #work(): Promise<void> {
    const { database, engine } = this.#options;
    const { clock } = database;
    for (const chore of this.#due) {
      if (!this.#mayRun) return;
      const began = clock.monotonic();
      const outcome = await takeStep(database, chore, clock.now()).catch((error) => this.#onFailure(chore, error));
      if (outcome === "busy") return;
      this.#due.delete(chore);
      if (outcome !== "failed") this.#failures.delete(chore);
      if (outcome !== "more") continue;
      this.#due.add(chore);
      // Catching up leaves at least half of the time to the checks.
      await new Promise<void>((resolve) => clock.after(clock.monotonic() - began, resolve));
    }
    if (this.#failures.size === 0) engine.resolve(TROUBLE);
  }

  async #advanceTime(sql: Sql): Promise<boolean> {
    const jumpMs = await this.#timekeeper.advance(sql);
    if (jumpMs > 0) {
      this.#options.log.info(
        `The clock is ${formatDuration(jumpMs)} ahead of the time that Watchpost has run, after downtime or a jump. ` +
          `Nothing is deleted for that until it has run for ${formatDuration(PROBATION)} more.`,
      );
    }
    return false;
  }

  #onFailure(chore: Chore, error: unknown): "failed" {
    const { engine, log } = this.#options;
    const cause = messageOf(error);
    if (!this.#stopped && this.#failures.size === 0) log.warn(`Housekeeping failed, and will retry: ${cause}`);
    // An outage of the database is a trouble of its own.
    const failures = this.#mayRun ? (this.#failures.get(chore) ?? 0) + 1 : 0;
    this.#failures.set(chore, failures);
    if (failures >= FAILURES_FOR_TROUBLE) {
      const message = `${cause}. Until that is mended, the database grows and pages get slower. ${fixFor(error)}.`;
      engine.raise({ name: TROUBLE, title: "Housekeeping keeps failing", message });
    }
    return "failed";
  }
}

function fixFor(error: unknown): string {
  const code = codeOf(error) ?? "";
  if (isSetupFault(error)) return "Give the user in DATABASE_URL all rights on Watchpost's tables";
  if (code.startsWith("53")) return "Give the database more disk space, memory or connections";
  if (code === "55P03") return "End the session that holds the lock; pg_stat_activity shows it";
  if (code === "57014") return "Raise the database's statement_timeout to a minute or more";
  return "Look for the failing statement in the database's log, and run: watchpost doctor";
}
