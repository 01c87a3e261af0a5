import { MINUTE, SECOND } from "../base/duration.ts";
import { messageOf } from "../base/errors.ts";
import type { Sql } from "../store/database.ts";
import * as store from "../store/heartbeats.ts";

export const SYNC_EVERY = SECOND;
const LONGEST_PAUSE = 2.5 * SYNC_EVERY;
const REGISTER_EVERY = 10 * MINUTE;

/** This replica's copy of the stored heartbeats, and the pings that it has yet to store. */
export class Ledger {
  readonly #sql: Sql;
  readonly #held = new Map<string, { receivedAt: number; failure: string | undefined }>();
  #pulses = new Map<string, store.Pulse>();
  #registered = { tokenHashes: new Set<string>(), at: 0 };
  /** From `performance.now()` to the database's clock. */
  #clockOffset = performance.timeOrigin;
  gaps: store.Gap[] = [];
  /** Every ping that any replica stored before this time is in the copy. */
  completeUntil = 0;
  /** Why the last sync failed, if it did. */
  trouble: string | undefined;

  constructor(sql: Sql) {
    this.#sql = sql;
  }

  get now(): number {
    return performance.now() + this.#clockOffset;
  }

  hold(tokenHash: string, failure: string | undefined): void {
    this.#held.set(tokenHash, { receivedAt: performance.now(), failure });
  }

  isHeld(tokenHash: string): boolean {
    return this.#held.has(tokenHash);
  }

  pulseOf(tokenHash: string): store.Pulse | undefined {
    const held = this.#held.get(tokenHash);
    if (!held) return this.#pulses.get(tokenHash);
    const pingedAt = held.receivedAt + this.#clockOffset;
    return { configuredAt: pingedAt, pingedAt, failure: held.failure };
  }

  /** Stores the held pings and renews the copy. Never rejects, and must not run twice at once. */
  async sync(tokenHashes: string[], byCalendar: string[]): Promise<void> {
    const pings = [...this.#held];
    try {
      // First, so that nothing stamped after a step back of the clock is moved with it.
      const now = await store.markListening(this.#sql, LONGEST_PAUSE, byCalendar);
      this.#clockOffset = now - performance.now();
      this.completeUntil = Math.min(this.completeUntil, now);
      await this.#register([...new Set([...tokenHashes, ...this.#held.keys()])]);
      const unsaved = pings.map(([tokenHash, { receivedAt, failure }]) => {
        return { tokenHash, failure, heldSince: this.trouble ? receivedAt + this.#clockOffset : undefined };
      });
      if (unsaved.length > 0) await store.savePings(this.#sql, unsaved);
      [this.gaps, this.#pulses] = [await store.listGaps(this.#sql), await store.readPulses(this.#sql)];
      this.completeUntil = now;
      this.trouble = undefined;
      for (const [tokenHash, ping] of pings) if (this.#held.get(tokenHash) === ping) this.#held.delete(tokenHash);
    } catch (error) {
      this.trouble = messageOf(error);
    }
  }

  async #register(tokenHashes: string[]): Promise<void> {
    const known = (tokenHash: string) => this.#registered.tokenHashes.has(tokenHash) && this.#pulses.has(tokenHash);
    if (tokenHashes.every(known) && performance.now() < this.#registered.at + REGISTER_EVERY) return;
    await store.registerHeartbeats(this.#sql, tokenHashes);
    this.#registered = { tokenHashes: new Set(tokenHashes), at: performance.now() };
  }
}
