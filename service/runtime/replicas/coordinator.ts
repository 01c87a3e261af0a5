import { SECOND } from "../../base/duration.ts";
import { messageOf } from "../../base/errors.ts";
import type { Logger } from "../../base/log.ts";
import { Loop } from "../../base/loop.ts";
import type { SharedClock } from "../../base/shared-clock.ts";
import type { Ledger } from "../../outbox/ledger.ts";
import { readChangedCases } from "../../store/cases/read.ts";
import { storeCases } from "../../store/cases/write.ts";
import { type Database, isMissingTable, type Sql } from "../../store/database.ts";
import { migrate } from "../../store/migrate.ts";
import { probeOutbox } from "../../store/outbox/claim.ts";
import { SENT_CHANNEL } from "../../store/outbox/settle.ts";
import { savePauses } from "../../store/pauses.ts";
import { evictExpired, type Report } from "../../store/replicas.ts";
import { addResults } from "../../store/results.ts";
import { deleteRunRequests } from "../../store/run-requests.ts";
import { activeSilences, endSilence } from "../../store/silences.ts";
import { storeClockOffset, type Survey, survey } from "../../store/survey.ts";
import { saveStreaks } from "../../store/tests.ts";
import { recordMaintenance } from "../../store/timeline.ts";
import type { Standby } from "../offline/standby.ts";
import type { Batch, Journal } from "../runs/journal.ts";
import type { RunRequests } from "../runs/run-requests.ts";
import { EvictionGuard } from "./eviction-guard.ts";
import { LEASE_MS, type Membership } from "./membership.ts";
import type { Vigil } from "./vigil.ts";

const SYNC_EVERY = SECOND;
/** A timer may fire a little early. */
const TIMER_SLACK = 10;
/** Reading a large ledger takes no more than this share of the time. */
const READ_DUTY = 0.1;

export interface CoordinatorParts {
  clock: SharedClock;
  database: Database;
  journal: Journal;
  ledger: Ledger;
  membership: Membership;
  requests: RunRequests;
  standby: Standby;
  vigil: Vigil;
  log: Logger;
  /** What this replica says of itself. */
  report(): Report;
  /** Something has been stored that the outbox can work on. */
  onQueued(): void;
  /** After every full exchange with the database, with what others have done. */
  onReached(survey: Survey): void;
  onFailed(error: unknown): void;
}

/** The one loop between this process and the database: stores what happened, holds the lease, reads what others did. */
export class Coordinator {
  readonly #parts: CoordinatorParts;
  readonly #loop: Loop;
  readonly #evictions = new EvictionGuard();
  #prepared = false;
  #nextSyncAt = 0;
  #nextReadAt = 0;
  #nextMergeAt = 0;
  /** While what was sent from memory is being stored, neither outbox may be worked on. */
  merging = false;
  /** The last report that the database took. */
  reported: Report | undefined;

  constructor(parts: CoordinatorParts) {
    this.#parts = parts;
    this.#loop = new Loop(() => this.#step(), parts.clock);
    parts.database.listen(SENT_CHANNEL, (key) => parts.ledger.learnSent(key));
  }

  /** Stores what has happened, now. */
  flush(): void {
    this.#loop.wake();
  }

  /** Also reads what others did, now. */
  sync(): void {
    this.#nextSyncAt = 0;
    this.#loop.wake();
  }

  /** Keeps the outbox in memory in charge for so long, however well the database answers. */
  stayAwayFor(ms: number): void {
    this.#nextMergeAt = this.#parts.clock.monotonic() + ms;
  }

  /** Stores what is left and frees the tests for the other replicas. False if the database was out of reach. */
  async stop(): Promise<boolean> {
    await this.#loop.stop();
    const { membership, log } = this.#parts;
    try {
      if (!this.#prepared) return false;
      // A replica that finds itself evicted joins again, to hand in what it has sent.
      for (let stored = false; !stored;) stored = await this.#commit(await membership.announce());
      await membership.leave();
      return true;
    } catch (error) {
      log.error(`Stopping without the database, so the results since it was lost are not stored: ${messageOf(error)}`);
      return false;
    }
  }

  async #step(): Promise<number> {
    const { clock, membership, standby, vigil, onReached, onFailed } = this.#parts;
    const attempt = vigil.beginAttempt();
    const full = clock.monotonic() + TIMER_SLACK >= this.#nextSyncAt;
    if (full) this.#nextSyncAt = clock.monotonic() + SYNC_EVERY;
    try {
      if (standby.outbox && (!full || clock.monotonic() < this.#nextMergeAt)) return this.#pause();
      if (!this.#prepared) await this.#prepare();
      const id = await membership.announce();
      if (!(await this.#commit(id))) return (this.#nextSyncAt = 0);
      if (!full) return this.#pause();
      const found = await this.#observe(id);
      attempt.succeeded();
      onReached(found);
    } catch (error) {
      if (isMissingTable(error)) this.#prepared = false;
      // A pause can break the attempt that it interrupts, which then says nothing about the database.
      if (attempt.wasInterrupted) return (this.#nextSyncAt = 0);
      attempt.failed({ hasPeers: !membership.isAlone });
      this.#evictions.noteOutage(clock.monotonic());
      onFailed(error);
    }
    return this.#pause();
  }

  #pause(): number {
    return Math.max(0, this.#nextSyncAt - this.#parts.clock.monotonic());
  }

  /** Nothing is written before this process knows the time. */
  async #prepare(): Promise<void> {
    await migrate(this.#parts.database);
    await this.#survey();
    this.#prepared = true;
  }

  /** False if this replica has been evicted. */
  async #commit(id: string): Promise<boolean> {
    const { database, journal, ledger, membership, standby, onQueued } = this.#parts;
    const report = this.#parts.report();
    const renew = (sql: Sql) => membership.renew(sql, id, report);
    const wasOffline = standby.outbox !== undefined;
    // An outage ends only for a database that has just shown that it takes commits, also after a restart.
    // The lease comes first: behind its lock, commits that hang cannot pile up on the server.
    const probe = async (sql: Sql) => (await renew(sql)) && probeOutbox(sql).then(() => true);
    if (standby.hasStoodIn && !(await database.transaction(probe))) return false;

    const [batch, unstored, isUrgent] = [journal.take(), ledger.unstored(), ledger.hasUrgentNews];
    const served = this.#parts.requests.served();
    const lists = [batch.results, batch.maintenance, batch.pauses, served, unstored.amendments, unstored.deliveries];
    const isIdle = batch.streaks.size === 0 && lists.every((list) => list.length === 0);
    this.merging = wasOffline;
    try {
      const isMember = await (isIdle
        ? renew(database)
        : database.transaction(async (sql) => {
            if (!(await renew(sql))) return false;
            await this.#writeRuns(sql, batch, wasOffline);
            if (served.length > 0) await deleteRunRequests(sql, served);
            await storeCases(sql, unstored, (name) => membership.isOurs(name));
            return true;
          }));
      if (!isMember) return false;
    } catch (error) {
      journal.putBack(batch);
      if (wasOffline) this.stayAwayFor(2 * SYNC_EVERY);
      throw error;
    } finally {
      this.merging = false;
    }
    this.reported = report;
    ledger.markStored(unstored);
    standby.handBack();
    membership.dropUnowned();
    if (wasOffline || isUrgent) onQueued();
    return true;
  }

  /** State is written only for tests that are ours. Runs without the database are facts that nobody else has. */
  async #writeRuns(sql: Sql, batch: Batch, wasOffline: boolean): Promise<void> {
    const { owned } = this.#parts.membership;
    const results = batch.results.filter(({ test }) => wasOffline || owned.has(test));
    const streaks = new Map([...batch.streaks].filter(([test]) => owned.has(test)));
    if (results.length > 0) await addResults(sql, results);
    if (streaks.size > 0) await saveStreaks(sql, streaks);
    if (batch.pauses.length > 0) await savePauses(sql, batch.pauses);
    for (const { time, windows } of batch.maintenance) await recordMaintenance(sql, time, windows);
  }

  async #observe(replicaId: string): Promise<Survey> {
    const { clock, database, ledger, membership } = this.#parts;
    const found = await this.#survey(replicaId);
    const anyExpired = found.replicas.some(({ renewedAt }) => renewedAt < clock.shared() - LEASE_MS);
    const evicts = this.#evictions.mayEvict(clock.monotonic()) && anyExpired;
    const { replicas } = evicts && (await evictExpired(database, LEASE_MS)) ? await this.#survey() : found;

    await membership.rebalance(replicaId, replicas, async (isSteward, isUrgent) => {
      const began = clock.monotonic();
      if (began < this.#nextReadAt && !isUrgent) return;
      const { cases, goneIds } = await readChangedCases(database, { replicaId, isSteward }, ledger.stamps());
      ledger.absorb(cases, goneIds);
      this.#nextReadAt = began + Math.min((clock.monotonic() - began) / READ_DUTY, LEASE_MS / 2);
    });
    return found;
  }

  async #survey(replicaId?: string): Promise<Survey> {
    const { clock, database, standby, log } = this.#parts;
    const askedAt = clock.monotonic();
    const found = await survey(database, replicaId);
    const { offset, movedBy, lostTrack } = clock.agree(found, askedAt);
    if (movedBy !== 0) standby.followClock(movedBy);
    if (offset === undefined) return found;
    // A silence that may be over must not hide an outage.
    if (lostTrack) for (const { id } of await activeSilences(database)) await endSilence(database, id);
    await storeClockOffset(database, offset);
    log.warn({ seconds: Math.round((found.offset - offset) / SECOND) }, "The database's clock has stepped");
    return lostTrack ? { ...found, silences: [] } : found;
  }
}
