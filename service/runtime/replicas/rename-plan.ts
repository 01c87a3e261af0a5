import type { NameRow, Rename } from "../../store/renames.ts";
import type { Member } from "./assignment.ts";

/**
 * What stands between the stored names and those that the configs want. A test is renamed while no replica owns it, and
 * only once no config has it under the name that is stored. Until then it runs under that name, where it still has it.
 */
export interface RenamePlan {
  /** By replica, the names that it must leave alone, because what is stored under them is not what it means by them. */
  held: Map<string, Set<string>>;
  /** Those that no config stands against. `isFree`: no replica owns either name. */
  due: (Rename & { isFree: boolean; merges: boolean; isChained: boolean })[];
  /** Both names are tests with a past of their own, and stay so. */
  waived: Rename[];
}

export function planRenames(members: Member[], rows: NameRow[]): RenamePlan {
  const stored = new Map(rows.map((row) => [row.name, row]));
  const plan: RenamePlan = { held: new Map(), due: [], waived: [] };
  const configs = members.map(({ id, roster }) => ({
    id,
    names: new Set(roster.tests.map(([name]) => name)),
    renames: roster.renames ?? [],
  }));
  const hasBoth = ({ from, to }: Rename) => configs.some(({ names }) => names.has(from) && names.has(to));
  const reverted = new Set(members.flatMap(({ roster }) => roster.reverted ?? []));
  const wanted = new Map<string, Rename>();

  for (const { id, names, renames } of configs) {
    const open = renames.filter(({ from, to }) => stored.has(from) && stored.get(to)?.renamedFrom !== from);
    const leaving = new Set(open.map(({ from }) => from));
    const isTaken = ({ from, to }: Rename) => names.has(from) && stored.get(to)?.hasHistory && !leaving.has(to);
    plan.waived.push(...open.filter(isTaken));

    // A config from before a rename, on a replica that lags or after a rollback, means the same test by its old name.
    const mentioned = new Set(renames.flatMap(({ from, to }) => [from, to]));
    const backward = rows
      .flatMap(({ name, renamedFrom }) => (renamedFrom === undefined ? [] : [{ from: name, to: renamedFrom }]))
      .filter(({ from, to }) => names.has(to) && !mentioned.has(to) && !mentioned.has(from))
      .filter((rename) => (stored.get(rename.to)?.hasHistory === false || reverted.has(rename.to)) && !hasBoth(rename));

    const pending = [...open.filter((rename) => !isTaken(rename)), ...backward];
    plan.held.set(id, new Set(pending.flatMap(({ from, to }) => [from, to])));
    for (const rename of pending) wanted.set(rename.from, rename);
  }

  const isInUse = (name: string) => configs.some(({ id, names }) => names.has(name) && !plan.held.get(id)!.has(name));
  const targets = new Map([...wanted.values()].map((rename) => [rename.to, rename]));
  const all = [...targets.values()].map(({ from, to }) => ({
    from,
    to,
    isBlocked: isInUse(from) || isInUse(to),
    isFree: !stored.get(from)?.isOwned && !stored.get(to)?.isOwned,
    merges: Boolean(stored.get(to)?.hasHistory) && !wanted.has(to),
    isChained: wanted.has(to) || targets.has(from),
  }));
  // Where one test takes the name that another gives up, all of them move together.
  const chain = all.filter(({ isChained }) => isChained);
  const together = { isBlocked: chain.some((one) => one.isBlocked), isFree: chain.every((one) => one.isFree) };
  plan.due = all.map((one) => (one.isChained ? { ...one, ...together } : one)).filter(({ isBlocked }) => !isBlocked);
  return plan;
}
