import type { Address, Notice, Target } from "./notice.ts";

/** An action, as far as it matters to who is told. */
export interface Route {
  name: string;
  targets: Target[];
  onFailure: boolean;
  /** It changes the world instead of telling someone. */
  remediation: boolean;
  /** What it takes reaches a person. A line in the log may reach nobody. */
  attended: boolean;
  fallback?: string;
  /** Routes with the same transport tend to fail together. */
  transport: { name: string };
  /** The longest that an alert may take, grouping included. */
  patience: number;
}

/** Who is to hear of one incident. */
export interface Audience {
  routes: { route: Route; after: number }[];
  /** To be tried in turn while nobody knows, each once the incident has been alerting for `after`. */
  reserves: { route: Route; after: number }[];
  remindEvery: number;
  /** Somebody must hear of it, even if `routes` names nobody. */
  mustBeHeard: boolean;
}

/** All that bears on an incident, apart from its own case. */
export interface Situation {
  /** Shared time. */
  now: number;
  /** Time before this, in which nothing could be sent, counts against no route. */
  awakeSince: number;
  audience: Audience;
  /** Every action of the config. */
  routes: ReadonlyMap<string, Route>;
  /** Whether an address that the config lacks may yet come back, or is in the config of another replica. */
  mayReturn(address: Address): boolean;
  /** Those of a later incident of the same test, which is open. */
  successors: Notice[];
}
