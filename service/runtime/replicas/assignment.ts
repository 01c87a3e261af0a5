import { stableFraction } from "../../base/stable-fraction.ts";
import type { Roster } from "../../store/replicas.ts";

export interface Member {
  id: string;
  roster: Pick<Roster, "tests" | "paused" | "renames"> & {
    /** The former names that its config has gone back to; see `Renames.revertedIn`. */
    reverted?: string[];
  };
}

/**
 * The tests that `replicaId` should run. Each goes to the replica that scores highest for its family among those whose
 * config has it (rendezvous hashing), so all replicas agree without talking, and a change moves few tests. One that
 * has the test paused gets it only if all of them do.
 */
export function shareOf(replicaId: string, members: Member[]): Set<string> {
  const best = new Map<string, { id: string; score: number }>();
  for (const { id, roster } of members) {
    const paused = new Set(roster.paused);
    for (const [name, family] of roster.tests) {
      const score = stableFraction(`${id} ${family}`) - Number(paused.has(name));
      if (score > (best.get(name)?.score ?? -Infinity)) best.set(name, { id, score });
    }
  }
  return new Set([...best].filter(([, { id }]) => id === replicaId).map(([name]) => name));
}
