import { type Hold, isDeliberate, withHold } from "../../alerting/hold.ts";
import type { Incident } from "../../alerting/incident.ts";
import { judgeParents, type Parent } from "../../alerting/parents.ts";
import type { Silence } from "../../alerting/silence.ts";
import type { Clock } from "../../base/clock.ts";
import { SECOND } from "../../base/duration.ts";
import type { Test } from "../../config/schema.ts";
import { activeMaintenance, closingOf } from "../../schedule/maintenance.ts";
import { selects } from "../../schedule/selector.ts";
import { namesItsTime } from "../../schedule/slots.ts";
import type { Monitor, Watch } from "../runs/monitor.ts";
import type { Scheduler } from "../runs/scheduler.ts";

/** A failure that is older than this when a hold ends may have been mended since. */
const FRESH_FOR = 10 * SECOND;

/** How a parent's open incident bears on a dependant; see `reachOf`. Absent if it has none. */
export type ReachOf = (parent: string, dependant: Test) => "known" | "pending" | "nobody" | undefined;

/** What this process remembers of an open incident, in monotonic time. */
interface Memory {
  incidentId: string;
  openedAt: number;
  heldAt: number;
  /** The parent that held it last, until it is free again. */
  heldByParent: boolean;
}

/** Works out why the incident of a test must stay quiet for now, and starts the runs that will end the doubt. */
export class Holds {
  readonly #clock: Clock;
  readonly #monitor: Monitor;
  readonly #scheduler: Scheduler;
  readonly #memories = new WeakMap<Readonly<Watch>, Memory>();
  /** When each parent was last seen with an outage that was known. */
  readonly #knownAt = new WeakMap<Readonly<Watch>, number>();
  silences: Silence[] = [];

  constructor(parts: { clock: Clock; monitor: Monitor; scheduler: Scheduler }) {
    this.#clock = parts.clock;
    this.#monitor = parts.monitor;
    this.#scheduler = parts.scheduler;
  }

  /** The incident under the hold that applies now. One of a test that does not run here stays as it is. */
  apply(incident: Incident, reachOf: ReachOf): Incident {
    const test = this.#monitor.setup.tests.get(incident.test.name);
    const watch = this.#monitor.watched.get(incident.test.name);
    if (!test || !watch) return incident;
    if (incident.warning)
      return withHold(incident, this.#silenceOf(test) ?? doubtOfWarning(watch), this.#clock.shared());
    const memory = this.#memoryOf(watch, incident);
    if (incident.hold && isDeliberate(incident.hold)) memory.heldAt = this.#clock.monotonic();

    const hold =
      this.#silenceOf(test) ?? this.#parentsOf(incident, test, watch, reachOf) ?? this.#doubtOf(test, watch, memory);
    const held = withHold(incident, hold, this.#clock.shared());
    if (hold?.by === "parent") memory.heldByParent = true;
    const hasOutlived = !hold && memory.heldByParent && !incident.outlivedParent;
    return hasOutlived ? { ...held, outlivedParent: true } : held;
  }

  /** To be told whenever an open incident of the test is found to be known. */
  noteKnown(name: string): void {
    const watch = this.#monitor.watched.get(name);
    if (watch) this.#knownAt.set(watch, this.#clock.monotonic());
  }

  #silenceOf(test: Test): Hold | undefined {
    const [now, shared] = [this.#clock.now(), this.#clock.shared()];
    const silence = this.silences.findLast((one) => now < one.endsAt && shared < one.lastsUntil && selects(one, test));
    if (silence) {
      const why = silence.reason && `: ${silence.reason}`;
      return { by: "silence", reason: `silenced by ${silence.createdBy}${why}`, until: silence.endsAt };
    }
    const window = activeMaintenance(this.#monitor.setup.config.maintenance, test, now);
    return (
      window && { by: "window", reason: `in the maintenance window ${window.name}`, until: closingOf(window, now) }
    );
  }

  #parentsOf(incident: Incident, test: Test, watch: Readonly<Watch>, reachOf: ReachOf): Hold | undefined {
    if (test.dependsOn.length === 0 || incident.outlivedParent || incident.acknowledgedAt !== undefined)
      return undefined;
    const parents = this.#monitor.setup.graph
      .ancestorsOf(test.name)
      .flatMap((name) => this.#parent(name, reachOf(name, test)));
    const isFree = !incident.hold && incident.alertingSince !== undefined;
    const child = { ...watch, ...this.#memoryOf(watch, incident), isFree };
    const { hold, recheck } = judgeParents(child, parents, this.#clock.monotonic());
    if (watch.streak.failures > 0) for (const name of recheck) this.#scheduler.runNow(name);
    return hold;
  }

  /** A parent that is paused, or whose outage tells nobody, excuses nothing, and is left out. */
  #parent(name: string, reach: ReturnType<ReachOf>): (Parent | undefined)[] {
    const test = this.#monitor.setup.tests.get(name);
    const watch = this.#monitor.watched.get(name);
    if (!test?.enabled || reach === "nobody" || (test.actions.length === 0 && !this.#silenceOf(test))) return [];
    if (!watch) return [undefined];
    const wasKnown = (this.#knownAt.get(watch) ?? -Infinity) >= watch.failedAt;
    const recoveredAt = wasKnown && watch.streak.failures === 0 ? watch.mendedAt : -Infinity;
    return [
      {
        ...watch,
        timeout: test.timeout,
        isFailing: watch.streak.failures > 0,
        isKnown: reach === "known",
        recoveredAt,
      },
    ];
  }

  #doubtOf(test: Test, { name, streak, ranAt }: Readonly<Watch>, { heldAt }: Memory): Hold | undefined {
    if (streak.failures === 0) return { by: "recheck", reason: "its latest run did not fail" };
    if (ranAt >= heldAt - FRESH_FOR || namesItsTime(test)) return undefined;
    this.#scheduler.runNow(name);
    return { by: "recheck", reason: "it is being run again" };
  }

  #memoryOf(watch: Readonly<Watch>, { id }: Incident): Memory {
    const known = this.#memories.get(watch);
    if (known?.incidentId === id) return known;
    const memory = { incidentId: id, openedAt: this.#clock.monotonic(), heldAt: -Infinity, heldByParent: false };
    this.#memories.set(watch, memory);
    return memory;
  }
}

function doubtOfWarning({ warnings }: Readonly<Watch>): Hold | undefined {
  return warnings.failures > 0 ? undefined : { by: "recheck", reason: "its latest run had no warning" };
}
