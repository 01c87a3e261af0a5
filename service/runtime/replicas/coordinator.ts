import { touchesOutbox } from "../../alerting/change.ts";
import { SECOND } from "../../base/duration.ts";
import { messageOf } from "../../base/errors.ts";
import { Loop } from "../../base/loop.ts";
import { isMissingTable, type Sql } from "../../store/database.ts";
import { incidentsTouchedByOthers } from "../../store/incidents.ts";
import { migrate } from "../../store/migrate.ts";
import { applyChanges, applyTrouble } from "../../store/outbox/enqueue.ts";
import { SENT_CHANNEL } from "../../store/outbox/settle.ts";
import { addResults } from "../../store/results.ts";
import { activeSilences } from "../../store/silences.ts";
import { saveStreaks, takeRunRequests } from "../../store/tests.ts";
import type { Batch } from "../offline/journal.ts";
import type { Standby } from "../offline/standby.ts";
import { EvictionGuard } from "./eviction-guard.ts";
import { LEASE_MS, type Membership, type MembershipParts } from "./membership.ts";

const SYNC_EVERY = SECOND;
/** A timer may fire a little early. */
const TIMER_SLACK = 10;
const DOUBTFUL_PAUSE = LEASE_MS / 2;
/** With the time since the last renewal, this may have used up the lease. */
const LONG_PAUSE = LEASE_MS - 2 * SYNC_EVERY;

export interface CoordinatorParts extends MembershipParts {
  membership: Membership;
  standby: Standby;
  stalledMs(): number;
  /** New rows are in the stored outbox. */
  onQueued(): void;
  /** After every attempt to reach the database, with the error if it failed. */
  onAttempt(error?: unknown): void;
}

/** The one loop between this process and the database: stores the journal, holds the lease, reads what others did. */
export class Coordinator {
  readonly #parts: CoordinatorParts;
  readonly #loop: Loop;
  readonly #evictions = new EvictionGuard();
  #migrated = false;
  #reached = false;
  #merging = false;
  #nextSyncAt = 0;
  #stalledAtLastAttempt = 0;

  constructor(parts: CoordinatorParts) {
    this.#parts = parts;
    this.#loop = new Loop(() => this.#step(), parts.clock);
    parts.database.listen(SENT_CHANNEL, (rowId) => parts.standby.onSent(Number(rowId)));
  }

  /** After a long stall others may have taken our tests, so they wait until we have asked. */
  get mayRun(): boolean {
    return this.#parts.stalledMs() - this.#stalledAtLastAttempt < DOUBTFUL_PAUSE;
  }

  /** While the outbox in memory is being written to the database, neither may be worked on. */
  get merging(): boolean {
    return this.#merging;
  }

  /** Stores the journal now. */
  flush(): void {
    this.#loop.wake();
  }

  /** Also reads what others did, now. */
  sync(): void {
    this.#nextSyncAt = 0;
    this.#loop.wake();
  }

  /** Stores what is left and frees the tests for the other replicas. False if the database was out of reach. */
  async stop(): Promise<boolean> {
    await this.#loop.stop();
    const { membership, log } = this.#parts;
    try {
      if (this.#migrated) await this.#commit(await membership.announce());
      await membership.leave();
      return true;
    } catch (error) {
      log.error(`Stopping without the database, so what happened since it was lost is not stored: ${messageOf(error)}`);
      return false;
    }
  }

  async #step(): Promise<number> {
    const { database, membership, stalledMs, onAttempt } = this.#parts;
    const stalled = stalledMs();
    const full = this.#parts.clock.monotonic() + TIMER_SLACK >= this.#nextSyncAt;
    if (full) this.#nextSyncAt = this.#parts.clock.monotonic() + SYNC_EVERY;
    try {
      if (!this.#migrated) await migrate(database);
      this.#migrated = true;
      const id = await membership.announce();
      const stored = await this.#commit(id);
      if (!stored) return (this.#nextSyncAt = 0);
      if (full) await this.#observe(id);
      const changed = stored.changes.size > 0 || this.#parts.monitor.anyDown;
      await this.#parts.standby.refresh(database, id, { changed });
      if (full) onAttempt();
      this.#reached = true;
    } catch (error) {
      if (isMissingTable(error)) this.#migrated = false;
      if (this.#reached && stalled - this.#stalledAtLastAttempt > LONG_PAUSE) this.#assumeEvicted();
      // A pause can break the attempt that it interrupts, which then says nothing about the database.
      if (stalledMs() - stalled > DOUBTFUL_PAUSE) return (this.#nextSyncAt = 0);
      this.#reached = false;
      this.#evictions.noteOutage(this.#parts.clock.now());
      onAttempt(error);
    }
    this.#stalledAtLastAttempt = stalled;
    return Math.max(0, this.#nextSyncAt - this.#parts.clock.monotonic());
  }

  /** After a long pause, with no database to ask, the others most likely run our tests and know their state better. */
  #assumeEvicted(): void {
    const { membership, journal, standby } = this.#parts;
    if (membership.size === 1) return;
    membership.forfeit();
    journal.discardState();
    standby.forgetCopy();
  }

  /** Gives what it stored, or nothing if this replica has been evicted. */
  async #commit(id: string): Promise<Batch | undefined> {
    const { database, membership, journal, standby, onQueued } = this.#parts;
    const wasOnStandby = standby.outbox !== undefined;
    let batch: Batch | undefined;
    try {
      const merged = await database.transaction(async (sql) => {
        if (!(await membership.renew(sql, id))) return undefined;
        this.#merging = wasOnStandby;
        batch = journal.take();
        return this.#write(sql, batch, wasOnStandby);
      });
      merged?.();
    } catch (error) {
      if (batch) journal.putBack(batch);
      throw error;
    } finally {
      this.#merging = false;
    }
    if (!batch) return undefined;
    if (wasOnStandby) membership.dropUnowned();
    if (wasOnStandby || batch.troubles.length > 0 || [...batch.changes.values()].some(touchesOutbox)) onQueued();
    return batch;
  }

  /** State is written only for tests that are ours. What was sent without the database is a fact, and always is. */
  async #write(sql: Sql, batch: Batch, wasOnStandby: boolean): Promise<() => void> {
    const { owned } = this.#parts.membership;
    const results = batch.results.filter(({ test }) => wasOnStandby || owned.has(test));
    const streaks = new Map([...batch.streaks].filter(([test]) => owned.has(test)));
    const changes = [...batch.changes.values()].filter(({ incident }) => owned.has(incident.test.name));

    if (results.length > 0) await addResults(sql, results);
    if (streaks.size > 0) await saveStreaks(sql, streaks);
    await applyChanges(sql, changes);
    const merged = await this.#parts.standby.merge(sql);
    for (const event of batch.troubles) await applyTrouble(sql, event);
    return merged;
  }

  async #observe(id: string): Promise<void> {
    const { database, membership, monitor, scheduler, journal } = this.#parts;
    monitor.silences = await activeSilences(database);
    await membership.rebalance(id, { evict: this.#evictions.mayEvict(this.#parts.clock.now()) });
    for (const incident of await incidentsTouchedByOthers(database, id)) {
      if (!journal.pending.changes.get(incident.id)?.incident.closedAt) monitor.learn(incident);
    }
    for (const name of await takeRunRequests(database, id)) scheduler.runNow(name);
  }
}
