import { closingOf } from "../../schedule/maintenance.ts";
import { selects } from "../../schedule/selector.ts";
import type { Config } from "../../config/schema.ts";
import type { Journal } from "./journal.ts";

/** Notes in the journal when windows open and close, so that uptime can leave that time out for good. */
export class MaintenanceRecord {
  readonly #journal: Journal;
  #noted: { config: Config; closings: string } | undefined;

  constructor(journal: Journal) {
    this.#journal = journal;
  }

  keep(config: Config, now: number): void {
    const closings = config.maintenance.map((window) => closingOf(window, now));
    if (this.#noted?.config === config && this.#noted.closings === closings.join()) return;
    this.#noted = { config, closings: closings.join() };
    const windows = config.maintenance.flatMap((window, index) => {
      const until = closings[index];
      if (until === undefined) return [];
      const tests = config.tests.filter((test) => selects(window, test)).map(({ name }) => name);
      return { name: window.name, tests, until };
    });
    this.#journal.addMaintenance({ time: now, windows });
  }
}
