import type { Monitor } from "../runs/monitor.ts";
import type { Scheduler } from "../runs/scheduler.ts";
import type { Standby } from "./standby.ts";

interface UnclaimedParts {
  monitor: Monitor;
  scheduler: Scheduler;
  standby: Standby;
  membership: { isAlone: boolean };
}

/**
 * Without the database no test can be claimed. A replica goes on with the tests that it had, whatever they are called
 * now, and one that knows of no other runs them all.
 */
export class Unclaimed {
  readonly #parts: UnclaimedParts;
  /** Those of earlier configs too, since going back to one undoes a rename. */
  readonly #newNames: Map<string, string>;

  constructor(parts: UnclaimedParts) {
    this.#parts = parts;
    this.#newNames = new Map(parts.monitor.setup.newNames);
  }

  /** To be called after each reload, and when the standby takes charge. */
  run(): void {
    const { monitor, scheduler, standby, membership } = this.#parts;
    const { tests, newNames } = monitor.setup;
    for (const [from, to] of newNames) this.#newNames.set(from, to);
    if (!standby.outbox) return;

    const undone = [...this.#newNames].map(([from, to]): [string, string] => [to, from]);
    const renames = [...newNames, ...undone].filter(
      ([from, to]) => !tests.has(from) && tests.has(to) && !scheduler.has(to),
    );
    standby.rename(renames);
    for (const [from, to] of renames) if (monitor.watched.has(from)) monitor.adopt({ name: to });
    for (const name of tests.keys()) {
      if (monitor.watched.has(name)) monitor.resume(name);
      else if (membership.isAlone) monitor.adopt({ name });
    }
  }
}
