import { MINUTE, SECOND } from "../base/duration.ts";
import { messageOf } from "../base/errors.ts";
import type { Sql } from "../store/database.ts";
import * as store from "../store/heartbeats.ts";
import { readRespites, resumeHeartbeats } from "../store/pauses.ts";
import { type Call, heedFailures, PINGS_KEPT, savePing } from "../store/pings.ts";

export const SYNC_EVERY = SECOND;
const LONGEST_PAUSE = 2.5 * SYNC_EVERY;
const REGISTER_EVERY = 10 * MINUTE;

interface Held extends Call {
  receivedAt: number;
}

/** This replica's copy of the stored heartbeats, and what it has yet to store. */
export class Ledger {
  readonly #sql: Sql;
  /** By token, oldest first. */
  readonly #held = new Map<string, Held[]>();
  /** These stay held until the copy shows them. */
  readonly #saved = new WeakSet<Held>();
  /** By token, the latest failure that has had its effect here, until the database knows that too. */
  readonly #heeded = new Map<string, number>();
  #pulses = new Map<string, store.Pulse>();
  #registered = { tokenHashes: new Set<string>(), at: 0 };
  /** From `performance.now()` to the database's clock. */
  #clockOffset = performance.timeOrigin;
  gaps: store.Gap[] = [];
  respites: Awaited<ReturnType<typeof readRespites>> = new Map();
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

  hold(tokenHash: string, call: Call): void {
    const held = [...(this.#held.get(tokenHash) ?? []), { ...call, receivedAt: performance.now() }];
    const lastFailure = held.findLast(isFailure);
    this.#held.set(
      tokenHash,
      held.filter((one, index) => one === lastFailure || index >= held.length - PINGS_KEPT),
    );
  }

  isHeld(tokenHash: string): boolean {
    return this.#held.has(tokenHash);
  }

  /** Says that this failure, and any before it, has failed the test often enough. */
  heed(tokenHash: string, id: number): void {
    this.#heeded.set(tokenHash, id);
  }

  pulseOf(tokenHash: string): store.Pulse | undefined {
    const stored = this.#pulses.get(tokenHash);
    const held = this.#held.get(tokenHash) ?? [];
    const [last, failure] = [
      held.findLast((call) => call.kind === "success" || isFailure(call)),
      held.findLast(isFailure),
    ];
    // One that is not stored has no id yet.
    const found = failure ? { id: -failure.receivedAt, text: failure.text } : stored?.unheeded;
    const unheeded = found?.id === this.#heeded.get(tokenHash) ? undefined : found;
    if (!last) return stored && { ...stored, unheeded };
    const pingedAt = last.receivedAt + this.#clockOffset;
    return { configuredAt: pingedAt, pingedAt, failure: isFailure(last) ? last.text : undefined, unheeded };
  }

  /** Stores the held pings and renews the copy. Never rejects, and must not run twice at once. */
  async sync(tokenHashes: string[], byCalendar: string[], isEnabled: (tokenHash: string) => boolean): Promise<void> {
    try {
      // First, so that nothing stamped after a step back of the clock is moved with it.
      const now = await store.markListening(this.#sql, LONGEST_PAUSE, byCalendar);
      this.#clockOffset = now - performance.now();
      this.completeUntil = Math.min(this.completeUntil, now);
      await this.#register([...new Set([...tokenHashes, ...this.#held.keys()])]);
      const respites = await this.#resume(isEnabled);
      await this.#save();
      [this.gaps, this.#pulses] = [await store.listGaps(this.#sql), await store.readPulses(this.#sql)];
      this.respites = respites;
      for (const [tokenHash, held] of this.#held) {
        const left = held.filter((call) => !this.#saved.has(call));
        if (left.length > 0) this.#held.set(tokenHash, left);
        else this.#held.delete(tokenHash);
      }
      this.completeUntil = now;
      this.trouble = undefined;
    } catch (error) {
      this.trouble = messageOf(error);
    }
  }

  async #resume(isEnabled: (tokenHash: string) => boolean): Promise<Ledger["respites"]> {
    const respites = await readRespites(this.#sql);
    const back = [...respites].flatMap(([tokenHash, { paused }]) => (paused && isEnabled(tokenHash) ? tokenHash : []));
    if (back.length === 0) return respites;
    await resumeHeartbeats(this.#sql, back);
    return readRespites(this.#sql);
  }

  async #save(): Promise<void> {
    for (const [tokenHash, held] of this.#held) {
      for (const call of held.filter((one) => !this.#saved.has(one))) {
        const time = this.trouble ? call.receivedAt + this.#clockOffset : undefined;
        await savePing(this.#sql, tokenHash, { ...call, time, isHeeded: this.#isHeeded(tokenHash, held, call) });
        this.#saved.add(call);
      }
    }
    for (const [tokenHash, id] of this.#heeded) {
      if (this.#pulses.get(tokenHash)?.unheeded?.id === id) await heedFailures(this.#sql, tokenHash, id);
    }
  }

  /** A failure that has alerted while it was held must not do so again once it is stored. */
  #isHeeded(tokenHash: string, held: Held[], call: Held): boolean {
    return held.slice(held.indexOf(call)).some(({ receivedAt }) => -receivedAt === this.#heeded.get(tokenHash));
  }

  async #register(tokenHashes: string[]): Promise<void> {
    const known = (tokenHash: string) => this.#registered.tokenHashes.has(tokenHash) && this.#pulses.has(tokenHash);
    if (tokenHashes.every(known) && performance.now() < this.#registered.at + REGISTER_EVERY) return;
    await store.registerHeartbeats(this.#sql, tokenHashes);
    this.#registered = { tokenHashes: new Set(tokenHashes), at: performance.now() };
  }
}

const isFailure = ({ kind }: Call) => kind === "failure";
