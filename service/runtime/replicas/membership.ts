import { randomUUID } from "node:crypto";
import type { Address } from "../../alerting/notice.ts";
import { deliveryTroubleName } from "../../alerting/trouble.ts";
import { nameOf } from "../../alerting/warning.ts";
import { SECOND } from "../../base/duration.ts";
import type { Logger } from "../../base/log.ts";
import type { Ledger } from "../../outbox/ledger.ts";
import type { Database, Sql } from "../../store/database.ts";
import { releaseAllClaims } from "../../store/outbox/claim.ts";
import * as replicas from "../../store/replicas.ts";
import { claimTests, keepOnlyTests, registerTests, type StoredTest } from "../../store/tests.ts";
import type { Journal } from "../runs/journal.ts";
import type { Monitor } from "../runs/monitor.ts";
import type { Scheduler } from "../runs/scheduler.ts";
import { rosterOf, type Setup } from "../setup.ts";
import { type Member, shareOf } from "./assignment.ts";
import { Renames } from "./renames.ts";
import { GONE_AFTER, Retirement } from "./retirement.ts";

/** A replica that has not been heard of for this long loses its tests to the others. */
export const LEASE_MS = 8 * SECOND;

export interface MembershipParts {
  database: Database;
  /** No other process can be using the database, so any replica found in it is dead. */
  exclusive: boolean;
  monitor: Monitor;
  scheduler: Scheduler;
  journal: Journal;
  ledger: Ledger;
  log: Logger;
}

/** This process's place among the replicas, and its share of the tests. */
export class Membership {
  readonly #parts: MembershipParts;
  readonly #retirement: Retirement;
  readonly #renames: Renames;
  #id: string | undefined;
  #published: Setup | undefined;
  /** The config by which the tests were last shared out. */
  #sharedBy: Setup | undefined;
  #members: replicas.ReplicaRow[] = [];
  /** Kept only until the tests are shared out for good. */
  #rosters: Member[] | undefined;
  /** The replicas and their configs, as of the last sharing out. */
  #view = "";
  /** The addresses that some replica has, by the names of their troubles. */
  #addresses = new Set<string>();
  #share = new Set<string>();
  #balanced = false;
  #changedAt = 0;
  /** The tests whose state this process may write. */
  readonly owned = new Set<string>();
  /** It looks after the incidents that belong to no test: troubles, and those of tests that were removed. */
  isSteward = false;

  constructor(parts: MembershipParts) {
    this.#parts = parts;
    this.#retirement = new Retirement(parts.database);
    this.#renames = new Renames(parts.database, parts.log);
  }

  get id(): string | undefined {
    return this.#id;
  }

  get isAlone(): boolean {
    return this.#members.length <= 1;
  }

  /** 0 for the first replica. */
  get rank(): number {
    return Math.max(
      0,
      this.#members.findIndex(({ id }) => id === this.#id),
    );
  }

  /** What the other replicas last said of themselves. */
  get reports(): replicas.Report[] {
    return this.#members.flatMap(({ id, report }) => (id !== this.#id && report) || []);
  }

  /** Set while this replica runs its whole share. If all replicas give the same, every test is being run. */
  get view(): string | undefined {
    return this.#balanced && this.#published === this.#parts.monitor.setup ? this.#view : undefined;
  }

  /** Why it is not sure that every test is run by a replica whose silence can be trusted, if so. */
  get doubt(): string | undefined {
    const { reports, view } = this;
    const agree =
      view && reports.length === this.#members.length - 1 && reports.every((report) => report.view === view);
    const theirs = reports.find(({ doubt }) => doubt)?.doubt;
    return theirs ? `on another replica, ${theirs}` : agree ? undefined : "the tests are being shared out";
  }

  isOurs(subject: string): boolean {
    const name = nameOf(subject);
    return this.owned.has(name) || (this.isSteward && !this.#parts.monitor.setup.tests.has(name));
  }

  /** What is stored under this name is about to move, so what our config says of the name does not apply to it. */
  isBeingRenamed(subject: string): boolean {
    const [name, { setup }] = [nameOf(subject), this.#parts.monitor];
    if (this.#sharedBy !== setup && setup.newNames.get(name) !== this.#sharedBy?.newNames.get(name)) return true;
    return !this.#balanced && this.#renames.holds(this.#id ?? "", name);
  }

  /** For an address that our config lacks. Errs toward yes while replicas or their configs are changing. */
  mayReturn(address: Address): boolean {
    const { database, monitor } = this.#parts;
    const unsure = database.clock.monotonic() < this.#changedAt + GONE_AFTER || this.#published !== monitor.setup;
    return unsure || this.#addresses.has(deliveryTroubleName(address));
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
      const roster = { ...rosterOf(setup), reverted: await this.#renames.revertedIn(sql, setup.tests) };
      await (this.#id ? replicas.publishRoster : replicas.addReplica)(sql, id, roster);
      await registerTests(sql, [...setup.tests.keys()]);
    });
    this.#published = setup;
    this.#view = "";
    this.#balanced = false;
    this.#changedAt = database.clock.monotonic();
    return (this.#id = id);
  }

  /** False if the others have given this replica up. It then owns nothing, and will join as a new one. */
  async renew(sql: Sql, id: string, report: replicas.Report): Promise<boolean> {
    if (await replicas.renewLease(sql, id, report)) return true;
    this.#parts.log.warn("This replica was away for too long, and others took its tests. Joining again.");
    this.#id = undefined;
    this.isSteward = this.#balanced = false;
    this.owned.clear();
    this.dropUnowned();
    return false;
  }

  /** Stops the tests that are run without owning them, once what they have begun to find is confirmed or over. */
  dropUnowned(): void {
    const { monitor } = this.#parts;
    if (monitor.watched.size === this.owned.size) return;
    for (const name of monitor.watched.keys())
      if (!this.owned.has(name) && !monitor.isConfirming(name)) monitor.drop(name);
  }

  /**
   * Hands over the tests that now belong elsewhere, and takes those that belong here and are free. They start once
   * `readCases` has brought their incidents.
   */
  async rebalance(
    id: string,
    members: replicas.ReplicaRow[],
    readCases: (isSteward: boolean, isUrgent: boolean) => Promise<void>,
  ): Promise<void> {
    if (viewOf(members) !== this.#view) await this.#readRosters();
    if (this.#rosters) await this.#shareOut(id, this.#rosters);
    this.#members = members;
    const isSteward = members[0]?.id === id;
    if (this.#balanced) await readCases(isSteward, isSteward !== this.isSteward);
    else {
      const allReleased = await this.#release(id);
      const wanted = [...this.#share].filter((name) => !this.owned.has(name) && this.#renames.mayClaim(name));
      const claimed = wanted.length > 0 ? await claimTests(this.#parts.database, id, wanted) : [];
      await readCases(isSteward, true);
      this.#adopt(claimed);
      this.#balanced = allReleased && claimed.length === wanted.length && !this.#renames.isUnderWay;
      this.#retirement.lookSoon();
    }
    this.isSteward = isSteward;
    await this.#retirement.proceed(members.find((member) => member.id === id)?.publishedAt ?? 0);
  }

  async leave(): Promise<void> {
    if (this.#id) await replicas.removeReplica(this.#parts.database, this.#id);
  }

  async #readRosters(): Promise<void> {
    const members = await replicas.listRosters(this.#parts.database);
    this.#view = viewOf(members);
    this.#addresses = new Set(members.flatMap(({ roster }) => roster.deliveryTroubles));
    this.#rosters = members;
    this.#balanced = false;
    this.#changedAt = this.#parts.database.clock.monotonic();
  }

  async #shareOut(id: string, members: Member[]): Promise<void> {
    this.#share = shareOf(id, await this.#renames.look(members));
    this.#sharedBy = this.#published;
    if (this.#renames.isUnderWay) return;
    this.#rosters = undefined;
    this.#parts.log.info({ replicas: members.length, tests: this.#share.size }, "Sharing out the tests");
  }

  /** A family leaves together, once its last results are stored. */
  async #release(id: string): Promise<boolean> {
    const { database, monitor, scheduler, journal, ledger } = this.#parts;
    const familyOf = (name: string) => monitor.setup.graph.familyOf(name);
    const leaving = [...this.owned].filter((name) => !this.#share.has(name));
    for (const name of leaving) monitor.pause(name);

    const unstored = journal.tests();
    const isBusy = (name: string) => scheduler.isRunning(name) || unstored.has(name) || ledger.isAmended(name);
    const busy = new Set(leaving.filter(isBusy).map(familyOf));
    for (const name of leaving.filter((one) => !busy.has(familyOf(one)))) {
      this.owned.delete(name);
      monitor.drop(name);
    }
    await keepOnlyTests(database, id, [...this.owned]);
    return busy.size === 0;
  }

  #adopt(claimed: StoredTest[]): void {
    const { monitor } = this.#parts;
    for (const name of this.owned) if (this.#share.has(name)) monitor.resume(name);
    for (const stored of claimed) {
      this.owned.add(stored.name);
      monitor.adopt(stored);
    }
  }
}

const viewOf = (members: { id: string; publishedAt: number }[]) =>
  members.map(({ id, publishedAt }) => `${id}@${publishedAt}`).join();
