import type { Trouble } from "../../alerting/trouble.ts";
import { tokenHashesOf } from "../../checks/heartbeat.ts";
import { isLost, type RunResult } from "../../checks/result.ts";
import { BLIND_TROUBLE } from "../runs/blind-spots.ts";
import type { Monitor, Watch } from "../runs/monitor.ts";
import { NETWORK_TROUBLE } from "../runs/network-watch.ts";

/**
 * Some troubles show only in runs, so a process that has run nothing yet does not have them, and that proves nothing.
 * The incident of such a trouble names the tests that it struck, and stays open until their runs show that it is over.
 */
export class Witnesses {
  readonly #monitor: Pick<Monitor, "setup" | "watched">;
  /** By trouble, the tests whose latest run speaks against it. A test that comes back to this process has a new watch. */
  readonly #cleared = new Map<string, WeakSet<Readonly<Watch>>>();
  /** Those that lost a run to a fault of our network, and have had no answer since. */
  readonly #excused = new Set<string>();

  constructor(monitor: Pick<Monitor, "setup" | "watched">) {
    this.#monitor = monitor;
  }

  ran(test: string, result: RunResult): void {
    this.#note(BLIND_TROUBLE, test, !isLost(result));
    // A target that is down by itself says nothing of our network, and must not undo what is known of it.
    if (result.status === "fail" && result.unanswered) return;
    this.#note(NETWORK_TROUBLE, test, result.status !== "unknown");
    if (result.excused) this.#excused.add(test);
    else this.#excused.delete(test);
  }

  skipped(test: string): void {
    this.#note(BLIND_TROUBLE, test, false);
  }

  /** This process has seen the fault of its network pass, which is as good as a run. */
  networkIsBack(): void {
    for (const test of this.#excused) this.#note(NETWORK_TROUBLE, test, true);
    this.#excused.clear();
  }

  /** The tests that a trouble of this process has struck. */
  of({ name, symptoms = [] }: Trouble): string[] {
    if (name !== NETWORK_TROUBLE) return symptoms;
    const tests = [...this.#excused].flatMap((test) => this.#monitor.setup.tests.get(test) ?? []);
    // A heartbeat can pass without any network.
    const callers = tests.filter((test) => tokenHashesOf(test).length === 0);
    return (callers.length > 0 ? callers : tests).map((test) => test.name);
  }

  /** Those of these tests that run here, and have shown that the trouble is over for them. */
  cleared(trouble: string, tests: string[]): string[] {
    return tests.filter((test) => {
      const watch = this.#monitor.watched.get(test);
      return watch && this.#cleared.get(trouble)?.has(watch);
    });
  }

  /** Those that are still to be heard, by their present names. For the network, one answer does for all. */
  remaining(trouble: string, tests: string[], cleared: Set<string>): string[] {
    const { setup } = this.#monitor;
    const open = tests.filter((test) => !cleared.has(test));
    if (trouble === NETWORK_TROUBLE && open.length < tests.length) return [];
    return open
      .map((test) => (setup.tests.has(test) ? test : (setup.newNames.get(test) ?? test)))
      .filter((test) => setup.tests.get(test)?.enabled);
  }

  #note(trouble: string, test: string, isCleared: boolean): void {
    const watch = this.#monitor.watched.get(test);
    if (!watch) return;
    if (!this.#cleared.has(trouble)) this.#cleared.set(trouble, new WeakSet());
    this.#cleared.get(trouble)![isCleared ? "add" : "delete"](watch);
  }
}
