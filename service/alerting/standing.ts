import type { Situation } from "./audience.ts";
import { type Hold, isDeliberate } from "./hold.ts";
import type { Incident } from "./incident.ts";
import type { Address, Case, Notice } from "./notice.ts";
import { tellsOfFailures, type Thread, Threads } from "./threads.ts";
import { isTrouble } from "./trouble.ts";

export const STANDINGS = ["untold", "held", "being told", "told"] as const;

/** Where one recipient stands with one incident. */
export interface Standing extends Address {
  standing: (typeof STANDINGS)[number];
  /** Why, in words. Absent for `told`. */
  reason?: string;
  /** When the hold ends, by the calendar. */
  until?: number;
  /** By when the recipient is to have been told, in shared time. */
  dueAt?: number;
  /** The action that this one stands in for. */
  fallbackFor?: string;
  attended: boolean;
  /** Its alert is in the outbox, and nothing speaks against it yet. */
  queued?: boolean;
}

export interface Assessment {
  standings: Standing[];
  /** Someone is untold, and nobody knows. The dead-man ping stops for this. */
  unheard: boolean;
}

/** The rule of alerting: who is told, being told, held or untold, worked out from state alone. */
export function assess(
  { incident, notices }: Case,
  situation: Situation,
  threads = new Threads(notices, situation),
): Assessment {
  const isOpen = incident.closedAt === undefined;
  const delays = new Map<Thread, number>();
  for (const { route, after } of isOpen ? situation.audience.routes : []) {
    if (tellsOfFailures(route)) for (const thread of threads.through(route)) delays.set(thread, after);
  }
  const isConcerned = (thread: Thread) => {
    const failure = thread.latest("failure");
    return delays.has(thread) || thread.heard || (failure && (!isOpen || failure.fallbackFor !== undefined));
  };
  const standings = threads.all
    .filter((thread) => tellsOfFailures(thread.route) && isConcerned(thread))
    .map((thread) => ({
      action: thread.target.action,
      recipient: thread.target.recipient,
      attended: thread.route.attended,
      fallbackFor: thread.latest("failure")?.fallbackFor,
      ...standingOf(thread, incident, delays.get(thread) ?? 0, situation),
    }));

  const someoneKnows =
    incident.acknowledgedAt !== undefined ||
    standings.some(({ standing, attended }) => standing === "told" && attended) ||
    situation.successors.some(({ status, problem }) => status === "sent" && problem === undefined);
  const namesNobody = !situation.audience.routes.some(({ route }) => route.attended && route.targets.length > 0);
  const isUntold = standings.some(({ standing }) => standing === "untold");
  // Not worth stopping the ping for: a warning, a trouble of our own that has passed, an outage that ended while held.
  const matters = !incident.warning && (isOpen || !(isTrouble(incident.test.name) || incident.hold));
  const needsAnyone = isOpen && situation.audience.mustBeHeard && namesNobody;
  return { standings, unheard: matters && !someoneKnows && (isUntold || needsAnyone) };
}

function standingOf(
  thread: Thread,
  { hold, acknowledgedAt, acknowledgedBy, alertingSince, closedAt }: Incident,
  after: number,
  situation: Situation,
): Pick<Standing, "standing" | "reason" | "until" | "dueAt" | "queued"> {
  if (thread.heard) return { standing: "told" };
  if (hold && isDeliberate(hold)) return { standing: "held", reason: hold.reason, until: hold.until };
  if (thread.isUnderWay(situation)) {
    const failure = thread.latest("failure")!;
    const dueAt = failure.queuedAt + thread.route.patience;
    return { standing: "being told", reason: progressOf(failure), dueAt, queued: true };
  }
  if (acknowledgedAt !== undefined) return { standing: "held", reason: `acknowledged by ${acknowledgedBy}` };

  const problem = thread.problem(situation);
  if (problem !== undefined) return { standing: "untold", reason: problem };
  if (hold) return { standing: "being told", reason: hold.reason };
  const dueAt = (alertingSince ?? situation.now) + after;
  if (closedAt === undefined && situation.now < dueAt) {
    return { standing: "being told", reason: "it escalates to this action unless acknowledged", dueAt };
  }
  return { standing: "untold", reason: "nothing is queued" };
}

function progressOf({ status, attempts }: Notice): string {
  const failed = attempts - Number(status === "sending");
  if (failed > 0) return `it is being retried, after ${failed} failed attempt${failed > 1 ? "s" : ""}`;
  return status === "sending" ? "it is being sent" : "it waits for other alerts to go with it";
}

/** Whether a parent's outage may excuse a dependant that has these actions: `pending` if it is too early to say. */
export function reachOf(
  { hold, acknowledgedAt }: { hold?: Hold; acknowledgedAt?: number },
  { standings }: Assessment,
  actions: string[],
): "known" | "pending" | "nobody" {
  if (hold?.by === "silence" || hold?.by === "window" || acknowledgedAt !== undefined) return "known";
  const heeded = standings.filter(({ attended, action }) => attended || actions.includes(action));
  if (heeded.some(({ standing, queued }) => standing === "told" || queued)) return "known";
  return hold && heeded.length > 0 ? "pending" : "nobody";
}
