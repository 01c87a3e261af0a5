import { selects } from "../schedule/selector.ts";

/** Keeps the selected tests quiet until it ends. With neither names nor tags it selects every test. */
export interface Silence {
  id: string;
  /** Names, where `*` stands for any text. */
  tests: string[];
  tags: string[];
  reason: string;
  createdBy: string;
  createdAt: number;
  endsAt: number;
  /** The same in shared time, so that a clock that is set back does not prolong it. */
  lastsUntil: number;
}

/** It follows the tests that it picks by name. A pattern stays, for the others that it picks. */
export function withRenames(silence: Silence, renames: { from: string; to: string }[]): Silence {
  const picks = (tests: string[], name: string) => tests.length > 0 && selects({ tests }, { name, tags: [] });
  const followed = renames.filter(({ from }) => picks(silence.tests, from));
  const kept = silence.tests.filter((pattern) => !followed.some(({ from }) => from === pattern));
  return { ...silence, tests: [...kept, ...followed.map(({ to }) => to).filter((name) => !picks(kept, name))] };
}
