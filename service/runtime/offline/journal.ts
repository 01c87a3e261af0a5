import type { Streak } from "../../alerting/advance.ts";
import { type Change, merge, touchesOutbox } from "../../alerting/change.ts";
import type { TroubleEvent } from "../../alerting/trouble.ts";
import type { StoredResult } from "../../store/results.ts";

/** In a long outage of the database the oldest results give way. Incidents never do. */
const MOST_RESULTS = 200_000;
/** A backlog is stored over several transactions, each of which ends well within its time limit. */
const RESULTS_PER_BATCH = 20_000;

export interface Batch {
  results: StoredResult[];
  streaks: Map<string, Streak>;
  /** By incident, oldest first. */
  changes: Map<string, Change>;
  troubles: TroubleEvent[];
}

const emptyBatch = (): Batch => ({ results: [], streaks: new Map(), changes: new Map(), troubles: [] });

/** What has happened and is not stored yet. Checks write here, so they never wait for the database. */
export class Journal {
  #batch = emptyBatch();

  get pending(): Readonly<Batch> {
    return this.#batch;
  }

  get holdsAlerts(): boolean {
    return [...this.#batch.changes.values()].some(touchesOutbox);
  }

  addResult(result: StoredResult): void {
    const { results } = this.#batch;
    if (results.push(result) > MOST_RESULTS) results.splice(0, RESULTS_PER_BATCH);
  }

  setStreak(test: string, streak: Streak): void {
    this.#batch.streaks.set(test, streak);
  }

  addChange(change: Change): void {
    const earlier = this.#batch.changes.get(change.incident.id);
    this.#batch.changes.set(change.incident.id, earlier ? merge(earlier, change) : change);
  }

  addTrouble(event: TroubleEvent): void {
    this.#batch.troubles.push(event);
  }

  /** The tests that something here belongs to. */
  tests(): Set<string> {
    const { results, streaks, changes } = this.#batch;
    const changed = [...changes.values()].map(({ incident }) => incident.test.name);
    return new Set([...results.map(({ test }) => test), ...streaks.keys(), ...changed]);
  }

  /** Forgets the state of all tests. */
  discardState(): void {
    this.#batch = { ...emptyBatch(), troubles: this.#batch.troubles };
  }

  take(): Batch {
    const batch = this.#batch;
    this.#batch = { ...emptyBatch(), results: batch.results.splice(RESULTS_PER_BATCH) };
    return batch;
  }

  /** Returns a batch that could not be stored, ahead of what came since. */
  putBack(batch: Batch): void {
    const later = this.#batch;
    this.#batch = { ...batch, results: batch.results.concat(later.results) };
    for (const [test, streak] of later.streaks) this.setStreak(test, streak);
    for (const change of later.changes.values()) this.addChange(change);
    for (const event of later.troubles) this.addTrouble(event);
  }
}
