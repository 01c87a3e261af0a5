import type { Logger } from "../../base/log.ts";
import { takeStep } from "../../store/chores.ts";
import type { Database, Sql } from "../../store/database.ts";
import { mergeHistory, type NameRow, readNames, renameTests, waiveRenames } from "../../store/renames.ts";
import { listRosters } from "../../store/replicas.ts";
import type { Member } from "./assignment.ts";
import { planRenames, type RenamePlan } from "./rename-plan.ts";

/** These keep a transaction well within its time limit. */
const MOST_IN_STEP = { renames: 1000, merges: 10 };
/** A look follows a reading of the silences, which take effect after it. So those of a new name need two more. */
const LOOKS_UNTIL_SETTLED = 3;

/** Carries out `renamedFrom` in the database, and keeps the tests concerned from running until that is done. */
export class Renames {
  readonly #database: Database;
  readonly #log: Logger;
  #plan: RenamePlan = { held: new Map(), due: [], waived: [] };
  /** By name, how many looks have found the rename that gave it. */
  #seen = new Map<string, { from: string; looks: number }>();
  #reverted = new Set<string>();

  constructor(database: Database, log: Logger) {
    this.#database = database;
    this.#log = log;
  }

  /** The next look may find something else, though no config has changed. */
  get isUnderWay(): boolean {
    const isFresh = [...this.#seen.values()].some(({ looks }) => looks < LOOKS_UNTIL_SETTLED);
    return isFresh || this.#plan.due.length + this.#plan.waived.length > 0;
  }

  holds(replicaId: string, name: string): boolean {
    return this.#plan.held.get(replicaId)?.has(name) ?? false;
  }

  /** A test that started sooner could alert in spite of its silence. */
  mayClaim(name: string): boolean {
    return (this.#seen.get(name)?.looks ?? Infinity) >= LOOKS_UNTIL_SETTLED;
  }

  /**
   * The former names that a config has gone back to. To be asked before results are stored for it: those of runs without
   * the database would make such a name look like another test, with a history of its own.
   */
  async revertedIn(sql: Sql, names: { has(name: string): boolean }): Promise<string[]> {
    const rows = await readNames(sql, []);
    const used = new Set(rows.flatMap(({ name, hasHistory }) => (hasHistory && !this.#reverted.has(name) ? name : [])));
    const reverted = rows.flatMap(({ name, renamedFrom: former }) =>
      former !== undefined && names.has(former) && !names.has(name) && !used.has(former) ? former : [],
    );
    this.#reverted = new Set(reverted);
    return reverted;
  }

  /** Does what can be done now, and gives the members without the tests that have to wait. */
  async look(members: Member[]): Promise<Member[]> {
    let rows = await readNames(this.#database, namesIn(members));
    let plan = planOf(members, rows);
    if (plan.waived.length > 0 || plan.due.some(({ isFree }) => isFree)) {
      await takeStep(this.#database, (sql) => this.#step(sql), this.#database.clock.now());
      rows = await readNames(this.#database, namesIn(members));
      plan = planOf(members, rows);
    }
    this.#plan = plan;
    this.#count(rows);
    return members.map(({ id, roster }) => ({
      id,
      roster: { ...roster, tests: roster.tests.filter(([name]) => !this.holds(id, name)) },
    }));
  }

  #count(rows: NameRow[]): void {
    const before = this.#seen;
    this.#seen = new Map();
    for (const { name, renamedFrom: from } of rows) {
      const known = before.get(name);
      if (from !== undefined) this.#seen.set(name, { from, looks: known?.from === from ? known.looks + 1 : 1 });
    }
  }

  /** Plans again under the lock, as another replica may have been quicker. */
  async #step(sql: Sql): Promise<boolean> {
    const members = await listRosters(sql);
    const { due, waived } = planRenames(members, await readNames(sql, namesIn(members), { lock: true }));
    const free = due.filter(({ isFree }) => isFree);
    const single = free.filter(({ isChained }) => !isChained);
    const renames = [
      ...free.filter(({ isChained }) => isChained),
      ...single.filter(({ merges }) => merges).slice(0, MOST_IN_STEP.merges),
      ...single.filter(({ merges }) => !merges).slice(0, MOST_IN_STEP.renames),
    ];
    const inUse = new Set(members.flatMap(({ roster }) => roster.tests.map(([name]) => name)));
    await waiveRenames(sql, waived);
    for (const rename of renames) if (rename.merges) await mergeHistory(sql, rename);
    const reused = renames.map(({ from }) => from).filter((name) => inUse.has(name));
    await renameTests(sql, renames, reused);
    for (const { from, to } of renames) this.#log.info({ test: to }, `Renamed from ${from}`);
    for (const { from, to } of waived)
      this.#log.warn({ test: to }, `renamedFrom is ignored: ${from} is still a test, and both have a history`);
    return false;
  }
}

const namesIn = (members: Member[]) =>
  members.flatMap(({ roster }) => roster.renames ?? []).flatMap(({ from, to }) => [from, to]);

/** Costs nothing where no test was ever renamed. */
const planOf = (members: Member[], rows: NameRow[]) => planRenames(rows.length > 0 ? members : [], rows);
