import { type Change, touchesOutbox } from "../../alerting/change.ts";
import type { Trouble, TroubleEvent } from "../../alerting/trouble.ts";
import type { Clock } from "../../base/clock.ts";
import { messageOf } from "../../base/errors.ts";
import type { Logger } from "../../base/log.ts";
import type { Dispatcher } from "../../outbox/dispatcher.ts";
import type { Outbox } from "../../outbox/outbox.ts";
import type { StoredOutbox } from "../../store/outbox/stored-outbox.ts";
import type { Coordinator } from "../replicas/coordinator.ts";
import type { Membership } from "../replicas/membership.ts";
import type { Monitor } from "../runs/monitor.ts";
import { DATABASE_TROUBLE, DatabaseHealth } from "./database-health.ts";
import type { Journal } from "./journal.ts";
import type { Standby } from "./standby.ts";

export interface FailoverParts {
  clock: Clock;
  stored: StoredOutbox;
  standby: Standby;
  journal: Journal;
  monitor: Monitor;
  membership: Membership;
  coordinator: Coordinator;
  dispatcher: Dispatcher;
  troubles: { raise(trouble: Trouble): void; resolve(name: Trouble["name"]): void };
  log: Logger;
}

/** Decides which way alerts take: through the database, or straight from memory while that is out of reach. */
export class Failover {
  readonly #parts: FailoverParts;
  readonly #health = new DatabaseHealth();

  constructor(parts: FailoverParts) {
    this.#parts = parts;
  }

  get problem(): string | undefined {
    return this.#health.problem;
  }

  /** The outbox to work on now, if any. */
  get outbox(): Outbox | undefined {
    const { coordinator, standby, membership, stored } = this.#parts;
    if (coordinator.merging) return undefined;
    if (standby.outbox) return standby.outbox;
    const waiting = membership.size > 1 && this.#health.othersCatchingUp(this.#parts.clock.now());
    return this.#health.problem || waiting ? undefined : stored;
  }

  addChange(change: Change): void {
    this.#parts.journal.addChange(change);
    this.#parts.standby.outbox?.apply(change);
    if (touchesOutbox(change)) this.#hurry();
  }

  addTrouble(event: TroubleEvent): void {
    this.#parts.journal.addTrouble(event);
    this.#parts.standby.outbox?.applyTrouble(event);
    this.#hurry();
  }

  onReached(): void {
    if (this.#health.down) this.#parts.log.info("The database is back");
    this.#health.reached(this.#parts.clock.now());
    this.#parts.troubles.resolve(DATABASE_TROUBLE);
    // Left to the dispatcher, this would race with the replica that takes over the expired claim and sends again.
    // If it fails, the dispatcher tries too and says why.
    this.#parts.stored.flush().catch(() => {});
  }

  onFailed(error: unknown): void {
    const { standby, journal, membership, troubles, log } = this.#parts;
    const now = this.#parts.clock.now();
    if (!this.#health.down) log.warn(`Cannot use the database: ${messageOf(error)}`);
    this.#health.failed(error, now);
    if (this.#health.needsStandby(now) && !standby.outbox) {
      log.warn("Sending alerts directly until the database is back");
      standby.takeCharge(journal.pending);
      this.runUnownedIfAlone();
    }
    const trouble = this.#health.trouble(membership.rank, now);
    if (trouble) troubles.raise(trouble);
  }

  /** Without the database no test can be claimed. A process that knows of no other replica runs them regardless. */
  runUnownedIfAlone(): void {
    const { standby, membership, monitor } = this.#parts;
    if (!standby.outbox || membership.size > 1) return;
    for (const name of monitor.setup.tests.keys()) {
      if (monitor.watched.has(name)) monitor.resume(name);
      else monitor.adopt({ name });
    }
  }

  /** Stops the coordinator and the dispatcher. Alerts that cannot be stored are sent first. */
  async stop(): Promise<void> {
    const { dispatcher, coordinator, standby, journal } = this.#parts;
    if (this.#health.down) await this.#drain();
    // A send in progress gets to finish: cut short, it might be sent again after the restart.
    const [, stored] = await Promise.all([dispatcher.stop(), coordinator.stop()]);
    // The database may have gone so lately that only this last commit found out.
    if (!stored && !standby.outbox && journal.holdsAlerts) await this.#drain();
  }

  async #drain(): Promise<void> {
    const { standby, journal, dispatcher } = this.#parts;
    if (!standby.outbox) standby.takeCharge(journal.pending);
    await dispatcher.drain();
  }

  #hurry(): void {
    if (this.#health.down) this.#parts.dispatcher.wake();
    else this.#parts.coordinator.flush();
  }
}
