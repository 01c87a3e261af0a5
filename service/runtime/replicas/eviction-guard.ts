import { LEASE_MS } from "./membership.ts";

/**
 * Whether an expired lease is its holder's fault. After an outage of the database, the others need time to come back
 * too, and to record what they did meanwhile.
 */
export class EvictionGuard {
  #outageAt = -Infinity;
  #askedAt = Infinity;

  noteOutage(now: number): void {
    this.#outageAt = now;
  }

  /** To be asked at every sync. A long gap is a hang that ended before any query gave up. */
  mayEvict(now: number): boolean {
    const hung = now > this.#askedAt + LEASE_MS / 2;
    this.#askedAt = now;
    // A database that is always slow must not keep a dead replica's tests from being run.
    if (hung && now > this.#outageAt + 2 * LEASE_MS) this.noteOutage(now);
    return now > this.#outageAt + LEASE_MS;
  }
}
