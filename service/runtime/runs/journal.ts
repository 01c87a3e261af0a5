import type { Streaks } from "../../alerting/advance.ts";
import type { Pause } from "../../store/pauses.ts";
import type { StoredResult } from "../../store/results.ts";
import type { OpenWindow } from "../../store/timeline.ts";

/** In a long outage of the database the oldest results give way. */
const MOST_RESULTS = 200_000;
/** A backlog is stored over several transactions, each of which ends well within its time limit. */
const RESULTS_PER_BATCH = 20_000;

/** The windows that are open from this time on. */
interface MaintenanceNote {
  time: number;
  windows: OpenWindow[];
}

export interface Batch {
  results: StoredResult[];
  streaks: Map<string, Streaks>;
  maintenance: MaintenanceNote[];
  pauses: Pause[];
}

/** The runs that are not stored yet. Checks write here, so they never wait for the database. */
export class Journal {
  #batch: Batch = { results: [], streaks: new Map(), maintenance: [], pauses: [] };

  addResult(result: StoredResult): void {
    const { results } = this.#batch;
    if (results.push(result) > MOST_RESULTS) results.splice(0, RESULTS_PER_BATCH);
  }

  setStreak(test: string, streak: Streaks): void {
    this.#batch.streaks.set(test, streak);
  }

  addMaintenance(note: MaintenanceNote): void {
    this.#batch.maintenance.push(note);
  }

  addPause(pause: Pause): void {
    this.#batch.pauses.push(pause);
  }

  /** The tests that something here belongs to. */
  tests(): Set<string> {
    return new Set([...this.#batch.results.map(({ test }) => test), ...this.#batch.streaks.keys()]);
  }

  take(): Batch {
    const batch = this.#batch;
    this.#batch = { results: batch.results.splice(RESULTS_PER_BATCH), streaks: new Map(), maintenance: [], pauses: [] };
    return batch;
  }

  /** Returns a batch that could not be stored, ahead of what came since. */
  putBack({ results, streaks, maintenance, pauses }: Batch): void {
    const later = this.#batch;
    this.#batch = {
      results: results.concat(later.results),
      streaks: new Map([...streaks, ...later.streaks]),
      maintenance: maintenance.concat(later.maintenance),
      pauses: pauses.concat(later.pauses),
    };
  }
}
