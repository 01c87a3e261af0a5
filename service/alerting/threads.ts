import { formatDuration } from "../base/duration.ts";
import type { Route, Situation } from "./audience.ts";
import type { AlertKind } from "./incident.ts";
import { addressKey, isWaiting, type Notice, sameAddress, type Target } from "./notice.ts";

/** What has passed between one incident and one address of the config. */
export class Thread {
  readonly route: Route;
  readonly target: Target;
  /** With those that the same party got through an action that has since been renamed or removed. */
  readonly notices: Notice[] = [];

  constructor(route: Route, target: Target) {
    this.route = route;
    this.target = target;
  }

  /** A route took something about the incident, and no bounce or lasting delay came back. */
  get heard(): boolean {
    return this.notices.some((one) => one.status === "sent" && one.problem === undefined && !this.wentElsewhere(one));
  }

  /** The action has been pointed at another destination since. The release before kept no party for a webhook. */
  wentElsewhere({ party }: Notice): boolean {
    return party !== "" && party !== this.target.party && tellsOfFailures(this.route);
  }

  /** Only the address's own notices can still be sent. */
  latest(kind: AlertKind): Notice | undefined {
    let latest: Notice | undefined;
    for (const notice of this.notices) {
      if (notice.kind !== kind || !sameAddress(notice, this.target)) continue;
      if (!latest || notice.sequence > latest.sequence) latest = notice;
    }
    return latest;
  }

  /** Why its latest word on the failure cannot be counted on, if so. */
  problem({ now, awakeSince }: Situation): string | undefined {
    const notice = (this.heard && this.latest("reminder")) || this.latest("failure");
    if (!notice || notice.problem !== undefined) return notice?.problem;
    if (notice.status === "failed") return "it was refused";
    // The outbox notes this itself, sooner. But the rule must hold also when the outbox is what has stopped.
    const isOverdue = isWaiting(notice) && now > Math.max(notice.queuedAt, awakeSince) + this.route.patience;
    return isOverdue ? `undelivered for ${formatDuration(now - notice.queuedAt)}` : undefined;
  }

  /** Its first alert is on its way, and nothing speaks against it yet. */
  isUnderWay(situation: Situation): boolean {
    const failure = this.latest("failure");
    return !this.heard && failure !== undefined && isWaiting(failure) && this.problem(situation) === undefined;
  }
}

/** The threads of one incident. */
export class Threads {
  readonly #threads = new Map<string, Thread>();
  /** Notices to those who are not in the config, under any action. */
  readonly orphans: Notice[] = [];

  constructor(notices: Notice[], { audience, routes }: Situation) {
    const find = (candidates: Route[], matches: (target: Target) => boolean) => {
      const route = candidates.find(({ targets }) => targets.some(matches));
      return route && this.of(route, route.targets.find(matches)!);
    };
    const heirs = () => [...audience.routes.map(({ route }) => route), ...routes.values()].filter(tellsOfFailures);
    for (const notice of notices) {
      const own = routes.get(notice.action);
      const thread =
        find(own ? [own] : [], (target) => sameAddress(target, notice)) ??
        find(heirs(), ({ party }) => party === notice.party);
      (thread?.notices ?? this.orphans).push(notice);
    }
  }

  get all(): Thread[] {
    return [...this.#threads.values()];
  }

  of(route: Route, target: Target): Thread {
    const key = addressKey(target);
    if (!this.#threads.has(key)) this.#threads.set(key, new Thread(route, target));
    return this.#threads.get(key)!;
  }

  through(route: Route): Thread[] {
    return route.targets.map((target) => this.of(route, target));
  }
}

export const tellsOfFailures = ({ onFailure, remediation }: Route) => onFailure && !remediation;
