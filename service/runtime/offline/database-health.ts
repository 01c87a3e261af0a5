import type { Trouble } from "../../alerting/trouble.ts";
import type { Clock } from "../../base/clock.ts";
import { MINUTE, SECOND } from "../../base/duration.ts";
import { messageOf } from "../../base/errors.ts";

/** A restart of the database is over by then, and costs less than working around it. */
export const OFFLINE_AFTER = 5 * SECOND;
/** A database that is deployed together with the service may take a while to appear. */
const FIRST_CONTACT_GRACE = 20 * SECOND;
/** Replicas cannot agree on who tells, so they take turns: the first at once, the next if the outage lasts. */
const TURN = 10 * MINUTE;
/** After a long outage, time for the other replicas to record what they sent directly. */
const CATCH_UP = 4 * SECOND;

export const DATABASE_TROUBLE = "watchpost:database";

/** How long the database has been out of reach, and what that calls for. */
export class DatabaseHealth {
  readonly #clock: Clock;
  #outage: { since: number; cause: string } | undefined;
  #longOutageEndedAt = -Infinity;
  everReached = false;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Why the service is not ready, if it is not. */
  get problem(): string | undefined {
    if (this.#outage) return `the database is out of reach: ${this.#outage.cause}`;
    return this.everReached ? undefined : "the service is starting";
  }

  get down(): boolean {
    return this.#outage !== undefined;
  }

  get isLongDown(): boolean {
    return this.#downFor() >= OFFLINE_AFTER;
  }

  get othersCatchingUp(): boolean {
    return this.#clock.monotonic() < this.#longOutageEndedAt + CATCH_UP;
  }

  reached(): void {
    if (this.#downFor() > OFFLINE_AFTER / 2) this.#longOutageEndedAt = this.#clock.monotonic();
    this.everReached = true;
    this.#outage = undefined;
  }

  /** `lastedMs` is for how long it had been failing before we knew. */
  failed(error: unknown, lastedMs = 0): void {
    this.#outage = { since: this.#outage?.since ?? this.#clock.monotonic() - lastedMs, cause: messageOf(error) };
  }

  /** What to tell, once it is this replica's turn. */
  trouble(rank: number): Trouble | undefined {
    const patience = (this.everReached ? OFFLINE_AFTER : FIRST_CONTACT_GRACE) + rank * TURN;
    if (!this.#outage || this.#downFor() < patience) return undefined;
    return {
      name: DATABASE_TROUBLE,
      title: "Watchpost cannot use its database",
      message:
        `${this.#outage.cause}. Checks go on and alerts are sent directly, but until the database is back nothing ` +
        "can be acknowledged or silenced, and a restart forgets the results since.",
    };
  }

  #downFor(): number {
    return this.#outage ? this.#clock.monotonic() - this.#outage.since : 0;
  }
}
