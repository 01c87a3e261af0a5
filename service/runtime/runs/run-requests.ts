import type { RunRequest } from "../../store/run-requests.ts";
import type { Scheduler } from "./scheduler.ts";

/** The runs that others ask of this replica. A request stays stored until its run has ended, so no fault loses it. */
export class RunRequests {
  readonly #scheduler: Pick<Scheduler, "runNow" | "isRunning">;
  #started: RunRequest[] = [];

  constructor(scheduler: Pick<Scheduler, "runNow" | "isRunning">) {
    this.#scheduler = scheduler;
  }

  /** Starts a run for each new request. One whose test is busy gets it at a later call. */
  serve(requests: RunRequest[]): void {
    const started = new Map(this.#started.map(({ test, stamp }) => [test, stamp]));
    this.#started = requests.filter(({ test, stamp }) => started.get(test) === stamp || this.#scheduler.runNow(test));
  }

  /** Those that may be deleted. */
  served(): RunRequest[] {
    return this.#started.filter(({ test }) => !this.#scheduler.isRunning(test));
  }
}
