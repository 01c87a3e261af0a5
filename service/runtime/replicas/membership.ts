import { randomUUID } from "node:crypto";
import type { Address } from "../../alerting/change.ts";
import { deliveryTroubleName } from "../../alerting/trouble.ts";
import type { Clock } from "../../base/clock.ts";
import { MINUTE, SECOND } from "../../base/duration.ts";
import type { Logger } from "../../base/log.ts";
import type { Database, Sql } from "../../store/database.ts";
import { releaseAllClaims } from "../../store/outbox/claim.ts";
import * as replicas from "../../store/replicas.ts";
import { claimTests, keepOnlyTests, registerTests, retireUnknown } from "../../store/tests.ts";
import type { Journal } from "../offline/journal.ts";
import type { Monitor } from "../runs/monitor.ts";
import type { Scheduler } from "../runs/scheduler.ts";
import { rosterOf, type Setup } from "../setup.ts";
import { shareOf } from "./assignment.ts";

/** A replica that has not been heard of for this long loses its tests to the others. */
export const LEASE_MS = 8 * SECOND;
/** A test that only a newer config had may be missing just because its replica is restarting. */
const SETTLED_AFTER = 5 * MINUTE;

export interface MembershipParts {
  clock: Clock;
  database: Database;
  /** No other process can be using the database, so any replica found in it is dead. */
  exclusive: boolean;
  monitor: Monitor;
  scheduler: Scheduler;
  journal: Journal;
  log: Logger;
}

/** This process's place among the replicas, and its share of the tests. */
export class Membership {
  readonly #parts: MembershipParts;
  #id: string | undefined;
  #published: Setup | undefined;
  #members: replicas.ReplicaRow[] = [];
  /** The addresses that some replica has, by the names of their troubles. */
  #addresses = new Set<string>();
  #share = new Set<string>();
  #balanced = false;
  #changedAt = 0;
  #retiredAt = 0;
  /** The tests whose state this process may write. */
  readonly owned = new Set<string>();

  constructor(parts: MembershipParts) {
    this.#parts = parts;
  }

  get size(): number {
    return Math.max(1, this.#members.length);
  }

  /** 0 for the first replica. */
  get rank(): number {
    const index = this.#members.findIndex(({ id }) => id === this.#id);
    return Math.max(0, index);
  }

  /** Errs toward yes while the replicas are changing. */
  isConfigured(address: Address): boolean {
    const unsure =
      this.#parts.clock.now() < this.#changedAt + LEASE_MS || this.#published !== this.#parts.monitor.setup;
    return unsure || this.#members.length === 0 || this.#addresses.has(deliveryTroubleName(address));
  }

  /** Joins if need be, publishes a new config, and gives this replica's id. */
  async announce(): Promise<string> {
    const { database, exclusive, monitor } = this.#parts;
    const { setup } = monitor;
    if (this.#id && this.#published === setup) return this.#id;
    const id = this.#id ?? randomUUID();
    await database.transaction(async (sql) => {
      if (!this.#id && exclusive) {
        await replicas.removeAllReplicas(sql);
        await releaseAllClaims(sql);
      }
      await (this.#id ? replicas.publishRoster : replicas.addReplica)(sql, id, rosterOf(setup));
      await registerTests(sql, [...setup.tests.keys()]);
    });
    this.#published = setup;
    return (this.#id = id);
  }

  /** False if the others have given this replica up. It then owns nothing, and will join as a new one. */
  async renew(sql: Sql, id: string): Promise<boolean> {
    if (await replicas.renewLease(sql, id)) return true;
    this.#parts.log.warn("This replica was away for too long, and others took its tests. Joining again.");
    this.#id = undefined;
    this.forfeit();
    return false;
  }

  /** Stops all tests. Those that turn out to be still ours are taken up again from the database. */
  forfeit(): void {
    this.owned.clear();
    this.dropUnowned();
    this.#balanced = false;
  }

  /** Stops the tests that were run without owning them. */
  dropUnowned(): void {
    const { monitor } = this.#parts;
    for (const name of monitor.watched.keys()) if (!this.owned.has(name)) monitor.drop(name);
  }

  /** Hands over the tests that now belong elsewhere, and takes those that belong here and are free. */
  async rebalance(id: string, { evict }: { evict: boolean }): Promise<void> {
    const { database } = this.#parts;
    if (evict) await replicas.evictExpired(database, LEASE_MS);
    const members = await replicas.listReplicas(database);
    if (JSON.stringify(members) !== JSON.stringify(this.#members)) await this.#readRosters(id);
    if (!this.#balanced) {
      const allReleased = await this.#release(id);
      this.#balanced = (await this.#claim(id)) && allReleased;
    } else if (this.#parts.clock.now() < this.#retiredAt + MINUTE) return;

    this.#retiredAt = this.#parts.clock.now();
    const publishedAt = this.#members.find((member) => member.id === id)?.publishedAt ?? 0;
    await retireUnknown(
      database,
      this.#parts.clock.now() > this.#changedAt + SETTLED_AFTER ? this.#parts.clock.now() : publishedAt + 1,
    );
  }

  async leave(): Promise<void> {
    if (this.#id) await replicas.removeReplica(this.#parts.database, this.#id);
  }

  async #readRosters(id: string): Promise<void> {
    const members = await replicas.listRosters(this.#parts.database);
    this.#members = members.map((member) => ({ id: member.id, publishedAt: member.publishedAt }));
    this.#addresses = new Set(members.flatMap(({ roster }) => roster.deliveryTroubles));
    this.#share = shareOf(id, members);
    this.#balanced = false;
    this.#changedAt = this.#parts.clock.now();
    this.#parts.log.info({ replicas: members.length, tests: this.#share.size }, "Sharing out the tests");
  }

  /** A family leaves together, once its last results are stored. */
  async #release(id: string): Promise<boolean> {
    const { database, monitor, scheduler, journal } = this.#parts;
    const familyOf = (name: string) => monitor.setup.graph.familyOf(name);
    const leaving = [...this.owned].filter((name) => !this.#share.has(name));
    for (const name of leaving) monitor.pause(name);

    const unstored = journal.tests();
    const busy = new Set(leaving.filter((name) => scheduler.isRunning(name) || unstored.has(name)).map(familyOf));
    for (const name of leaving) if (!busy.has(familyOf(name))) this.owned.delete(name);
    this.dropUnowned();
    await keepOnlyTests(database, id, [...this.owned]);
    return busy.size === 0;
  }

  async #claim(id: string): Promise<boolean> {
    const { database, monitor } = this.#parts;
    for (const name of this.owned) if (this.#share.has(name)) monitor.resume(name);
    const wanted = [...this.#share].filter((name) => !this.owned.has(name));
    const claimed = wanted.length > 0 ? await claimTests(database, id, wanted) : [];
    for (const stored of claimed) {
      this.owned.add(stored.name);
      monitor.adopt(stored);
    }
    return claimed.length === wanted.length;
  }
}
