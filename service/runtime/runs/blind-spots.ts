import type { Trouble } from "../../alerting/trouble.ts";

/** One lost run is a hiccup. This many in a row mean that silence about the test can no longer be trusted. */
const LOST_RUNS = 3;
const NAMES_SHOWN = 10;

export const BLIND_TROUBLE = "watchpost:blind";

/** The tests whose recent runs were skipped or gave no verdict, through the monitor's own fault. */
export class BlindSpots {
  readonly #tests = new Map<string, { lostRuns: number; cause: string }>();

  lost(test: string, cause: string): void {
    this.#tests.set(test, { lostRuns: (this.#tests.get(test)?.lostRuns ?? 0) + 1, cause });
  }

  seen(test: string): void {
    this.#tests.delete(test);
  }

  trouble(stillRuns: (test: string) => boolean): Trouble | undefined {
    for (const test of this.#tests.keys()) if (!stillRuns(test)) this.#tests.delete(test);
    // The latest first, as those are the news.
    const blind = [...this.#tests].filter(([, { lostRuns }]) => lostRuns >= LOST_RUNS).reverse();
    if (blind.length === 0) return undefined;
    const lines = blind.slice(0, NAMES_SHOWN).map(([test, { cause }]) => `${test}: ${cause}`);
    if (blind.length > NAMES_SHOWN) lines.push(`and ${blind.length - NAMES_SHOWN} more`);
    const symptoms = blind.map(([test]) => test);
    return {
      name: BLIND_TROUBLE,
      title: "Watchpost cannot run some of its tests",
      message: lines.join("\n"),
      symptoms,
    };
  }
}
