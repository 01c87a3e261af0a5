import { type Clock, systemClock } from "../../base/clock.ts";
import { MemoryOutbox } from "../../outbox/memory-outbox.ts";
import { type Claim, isWaiting, type Outcome, rowKey } from "../../outbox/outbox.ts";
import type { Sql } from "../../store/database.ts";
import { copyOutbox, mergeOutbox, type OutboxCopy } from "../../store/outbox/handover.ts";
import type { Batch } from "./journal.ts";

/** Copying a large backlog takes no more than this share of the time. */
const COPY_DUTY = 0.05;

/** Keeps a copy of this replica's part of the outbox, and carries on from it while the database is out of reach. */
export class Standby {
  #copy: OutboxCopy = { incidents: [], rows: [] };
  #stale = true;
  #nextCopyAt = 0;
  /** Sends that ended here and that the copy may still show as waiting. */
  readonly #settled = new Map<string, Outcome["status"]>();
  /** The same for the ids of rows that any replica has sent. */
  readonly #sentIds = new Set<number>();
  #active: MemoryOutbox | undefined;
  /** Outboxes that the database has yet to hear the last of. */
  readonly #unmerged = new Set<MemoryOutbox>();

  readonly #clock: Clock;

  constructor(clock = systemClock) {
    this.#clock = clock;
  }

  /** The outbox in memory, while it is in charge. */
  get outbox(): MemoryOutbox | undefined {
    return this.#active;
  }

  /** Without `changed`, only a copy that holds something can have gone stale. */
  async refresh(sql: Sql, replicaId: string, { changed }: { changed: boolean }): Promise<void> {
    const startedAt = this.#clock.now();
    this.#stale ||= changed || this.#copy.rows.length + this.#settled.size + this.#sentIds.size > 0;
    if (!this.#stale || startedAt < this.#nextCopyAt) return;
    const sentBefore = [...this.#sentIds];
    this.#copy = await copyOutbox(sql, replicaId);
    this.#stale = false;
    for (const id of sentBefore) this.#sentIds.delete(id);
    this.#nextCopyAt = startedAt + (this.#clock.now() - startedAt) / COPY_DUTY;
    const waiting = new Set(this.#copy.rows.filter(isWaiting).map(rowKey));
    for (const key of this.#settled.keys()) if (!waiting.has(key)) this.#settled.delete(key);
  }

  onOutcome({ rowKeys }: Claim, { status }: Outcome): void {
    if (status === "pending") return;
    for (const key of rowKeys) this.#settled.set(key, status);
    this.#active?.markSettled(rowKeys, status);
  }

  onSent(rowId: number): void {
    this.#sentIds.add(rowId);
  }

  forgetCopy(): void {
    this.#copy = { incidents: [], rows: [] };
    this.#stale = true;
  }

  /** Starts from the copy and from all that has not been stored. */
  takeCharge({ changes, troubles }: Readonly<Batch>): void {
    for (const row of this.#copy.rows) if (this.#sentIds.has(row.id)) row.status = "sent";
    const outbox = new MemoryOutbox(this.#copy, this.#clock);
    for (const change of changes.values()) outbox.apply(change);
    for (const event of troubles) outbox.applyTrouble(event);
    for (const [key, status] of this.#settled) outbox.markSettled([key], status);
    this.#active = outbox;
    this.#unmerged.add(outbox);
  }

  /** Writes what was done in memory. Call the result once the transaction has committed. */
  async merge(sql: Sql): Promise<() => void> {
    const finished: MemoryOutbox[] = [];
    for (const outbox of this.#unmerged) {
      const content = outbox.content();
      await mergeOutbox(sql, content);
      if (content.deliveries.every(({ status }) => status !== "sending")) finished.push(outbox);
    }
    return () => {
      for (const outbox of finished) this.#unmerged.delete(outbox);
      if (!this.#active) return;
      this.#active = undefined;
      this.forgetCopy();
    };
  }
}
