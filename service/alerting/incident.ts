import type { Evidence, Failure } from "../checks/result.ts";
import type { Hold } from "./hold.ts";

/** One outage of a test, or one trouble of the monitor's own. Times are epoch milliseconds. */
export interface Incident {
  id: string;
  test: { name: string; title?: string; description?: string; tags: string[] };
  /** Set for the monitor's own troubles, where it replaces "<test> is down" as the headline. */
  title?: string;
  /** The test passes, with warnings: it is degraded, and not down. */
  warning?: boolean;
  /** The first failed run. */
  since: number;
  /** The run that reached `failAfter`. */
  openedAt: number;
  closedAt?: number;
  closeReason?: "recovered" | "removed";
  /** With `removed`: the test is still in the config, with `enabled: false`. */
  paused?: boolean;
  /** The message that opened it. */
  cause: string;
  /** The latest failed run. */
  message: string;
  failures: Failure[];
  evidence?: Evidence;
  /** The test keeps changing state; the incident stays open until it settles. */
  flapping: boolean;
  /** Tests that stay quiet while this one is down. */
  dependants: string[];
  acknowledgedAt?: number;
  acknowledgedBy?: string;
  /** Every way in which it has failed so far. */
  symptoms?: string[];
  /** Of a trouble: the tests that it struck, and whose runs have yet to show that it is over. */
  witnesses?: string[];
  /** Grows when it gets worse. An acknowledgement holds for one revision. */
  revision?: number;
  worsenedAt?: number;
  /** Those that held until it got worse. */
  formerAcknowledgements?: { at: number; by: string; until: number }[];
  /** It was opened without the database, where its test turned out to have an open incident already. */
  stray?: boolean;

  /** Why it is not free to alert now. */
  hold?: Hold;
  /** It was held on purpose, and has not been found failing since. */
  wasHeld?: boolean;
  /** It went on failing after a parent had recovered, so no parent explains it. */
  outlivedParent?: boolean;
  /** When it was first free to alert. Escalations count from here. This and the following are shared time. */
  alertingSince?: number;
  /** When there was last something worth a reminder: it got worse, or a silence ended. */
  newsAt?: number;
  endedAt?: number;
}

/** `recovery` ends an incident, whatever its `closeReason`. */
export type AlertKind = "failure" | "reminder" | "recovery";

/** One thing to say about an incident. The incident is as it stands at the time of sending, so it may have closed. */
export interface Alert {
  kind: AlertKind;
  incident: Incident;
  /** The action that could not deliver this alert, when it comes through a fallback. */
  fallbackFor?: string;
}
