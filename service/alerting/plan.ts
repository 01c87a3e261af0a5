import { DAY, HOUR, MINUTE, SECOND } from "../base/duration.ts";
import type { Route, Situation } from "./audience.ts";
import { takesBack } from "./hold.ts";
import type { AlertKind, Incident } from "./incident.ts";
import { type Case, isWaiting, mayHaveArrived, type Notice, noticeKey, sameAddress } from "./notice.ts";
import { assess, type Assessment } from "./standing.ts";
import { tellsOfFailures, type Thread, Threads } from "./threads.ts";
import { ANNOUNCEMENT, isTrouble } from "./trouble.ts";

/** After a refusal. */
const RETRY = { first: 20 * SECOND, growth: 2, longest: 2 * MINUTE };
/** Each bounce counts against the sender, and three soft ones suppress the address. */
const RETRY_AFTER_BOUNCE = { first: 15 * MINUTE, growth: 4, longest: 4 * HOUR };
/** What is refused is tried for so long after the incident has ended. */
const GIVE_UP_AFTER = 7 * DAY;
/** As long as a recipient may be missing from the config and still count as staying. */
const MAY_RETURN_WITHIN = 30 * SECOND;

/** What brings the outbox into line with an incident, and how things stand once that is done. */
export interface Plan extends Assessment {
  withdraw: Notice[];
  /** A notice that exists already is to be tried again, or to be tried no more. */
  queue: Notice[];
  /** The incident is over, and nothing more is owed to anyone. */
  settled: boolean;
}

/** Asked again and again. It goes by state alone, so no hold, refusal, edit or restart has anything to undo. */
export function plan({ incident, notices }: Case, situation: Situation): Plan {
  const [unwanted, wanted] = partition(notices, (notice) => isUnwanted(notice, incident, situation));
  const [doubtful, withdraw] = partition(unwanted, (notice) => needsItsEnd(notice, situation));
  const parked = doubtful.map((notice): Notice => ({ ...notice, status: "skipped", version: notice.version + 1 }));
  const kept = [...wanted, ...parked];
  const planner = new Planner(incident, new Threads(kept, situation), situation);
  if (incident.closedAt === undefined) planner.planOpen();
  else planner.planClosed();

  const queue = [...parked, ...planner.queue];
  const assessment = planner.assess();
  const unheard = assessment.unheard && !planner.hasGivenUp;
  const isBusy = unheard || planner.isOwing || withdraw.length + queue.length > 0 || kept.some(isWaiting);
  return { ...assessment, unheard, withdraw, queue, settled: incident.closedAt !== undefined && !isBusy };
}

/** An alert that may have arrived stays on record, so that its recovery follows it. */
function needsItsEnd(notice: Notice, { routes }: Situation): boolean {
  return notice.kind === "failure" && mayHaveArrived(notice) && !routes.get(notice.action)?.remediation;
}

function isUnwanted(notice: Notice, incident: Incident, situation: Situation): boolean {
  const { audience, routes, successors } = situation;
  if (notice.status !== "pending") return false;
  // Only within one queue is it sure to arrive before the alert of the next outage.
  const later = successors.filter(({ party }) => party === notice.party);
  if (later.length > 0 && !later.some((one) => sameAddress(one, notice))) return true;
  if (notice.kind === "recovery") return false;
  if (incident.closedAt !== undefined) return notice.lapses && !needsItsEnd(notice, situation);
  if (takesBack(incident.hold) || (notice.lapses && incident.acknowledgedAt !== undefined)) return true;
  if (needsItsEnd(notice, situation)) return false;
  // An address that has left the config is the outbox's to give up, and to report.
  const isConfigured = routes.get(notice.action)?.targets.some((target) => sameAddress(target, notice));
  const isRouted = audience.routes.some(({ route }) => route.targets.some((target) => sameAddress(target, notice)));
  return Boolean(isConfigured) && !isRouted && notice.fallbackFor === undefined;
}

/** Adds what it queues to the threads as it goes, so that each step sees the effect of those before it. */
class Planner {
  readonly queue: Notice[] = [];
  /** Something is owed that cannot be queued yet. */
  isOwing = false;
  readonly #incident: Incident;
  readonly #threads: Threads;
  readonly #situation: Situation;
  /** Holds until the next notice is queued. */
  #assessment: Assessment | undefined;

  constructor(incident: Incident, threads: Threads, situation: Situation) {
    this.#incident = incident;
    this.#threads = threads;
    this.#situation = situation;
  }

  get hasGivenUp(): boolean {
    return this.#situation.now > (this.#incident.endedAt ?? Infinity) + GIVE_UP_AFTER;
  }

  assess(): Assessment {
    return (this.#assessment ??= assess({ incident: this.#incident, notices: [] }, this.#situation, this.#threads));
  }

  planOpen(): void {
    const { hold, wasHeld, acknowledgedAt, warning, symptoms = [] } = this.#incident;
    if (acknowledgedAt !== undefined || wasHeld || takesBack(hold)) return;
    for (const { route, after } of this.#situation.audience.routes) {
      if (!route.onFailure) continue;
      const isDue = !hold && this.#hasAlertedFor(after);
      for (const thread of this.#threads.through(route)) {
        if (isDue || thread.latest("failure")) this.#tell(thread, { lapses: after > 0 || route.remediation });
      }
    }
    // A warning goes only to those who asked for it, and again only when another condition has joined it.
    if (!warning) this.#useFallbacks({ again: true });
    this.#useReserves();
    if (!hold && !(warning && symptoms.length < 2)) for (const thread of this.#threads.all) this.#remind(thread);
  }

  planClosed(): void {
    const { hold, alertingSince, acknowledgedAt, closeReason, test, warning } = this.#incident;
    const { routes } = this.#situation.audience;
    const wasFree = !hold && alertingSince !== undefined;
    const begun = () => this.#threads.all.filter((thread) => thread.latest("failure"));

    if (wasFree && acknowledgedAt === undefined && !this.hasGivenUp) {
      const isUnspoken = [...this.#threads.all.flatMap(({ notices }) => notices), ...this.#threads.orphans].every(
        (notice) => notice.status !== "sent",
      );
      const first = routes.filter(({ route, after }) => after === 0 && tellsOfFailures(route));
      if (isUnspoken && begun().length === 0) {
        for (const thread of first.flatMap(({ route }) => this.#threads.through(route))) this.#tell(thread);
      }
      const { unheard } = this.assess();
      if (unheard) for (const thread of begun()) this.#tell(thread);
      if (!isTrouble(test.name) && !warning) this.#useFallbacks({ again: unheard });
      this.#useReserves();
    }

    for (const thread of this.#threads.all) this.#closeThread(thread);
    // An action that is limited to recovery has no failure to follow up.
    for (const { route, after } of wasFree && closeReason === "recovered" ? routes : []) {
      if (route.onFailure || !this.#hasAlertedFor(after)) continue;
      for (const thread of this.#threads.through(route)) this.#send(thread, "recovery");
    }
    const ended = this.#threads.orphans.filter(({ kind, status }) => kind === "recovery" && status === "sent");
    const awaited = this.#threads.orphans.filter((notice) => !ended.some((end) => sameAddress(end, notice)));
    if (awaited.some((notice) => this.#situation.mayReturn(notice))) this.isOwing = true;
  }

  /** A fallback that fails has its own fallback, which then stands in for the first action too. */
  #useFallbacks({ again }: { again: boolean }): void {
    for (const thread of this.#failing()) {
      const fallback = this.#situation.routes.get(thread.route.fallback ?? "");
      const fallbackFor = thread.latest("failure")?.fallbackFor ?? thread.route.name;
      for (const standIn of fallback ? this.#threads.through(fallback) : []) {
        if (again || !standIn.latest("failure")) this.#tell(standIn, { fallbackFor });
      }
    }
  }

  /** While nobody knows, every other route is tried, one at a time, and first those on another transport. */
  #useReserves(): void {
    const isAnyoneNext = () =>
      this.#threads.all.some((thread) => thread.route.attended && thread.isUnderWay(this.#situation));
    if (isAnyoneNext() || !this.assess().unheard) return;
    const failing = this.#failing().map(({ route }) => route);
    const isTainted = ({ transport }: Route) =>
      Number(failing.some((route) => route.transport.name === transport.name));
    const reserves = this.#situation.audience.reserves.filter(({ after }) => this.#hasAlertedFor(after));
    for (const { route } of reserves.sort((a, b) => isTainted(a.route) - isTainted(b.route))) {
      const fallbackFor = failing[0]?.name ?? route.name;
      for (const thread of this.#threads.through(route)) this.#tell(thread, { fallbackFor });
      if (isAnyoneNext()) return;
    }
  }

  #failing(): Thread[] {
    return this.#threads.all.filter((thread) => thread.problem(this.#situation) !== undefined);
  }

  #tell(thread: Thread, fields: Partial<Notice> = {}): void {
    if (!thread.heard) this.#send(thread, "failure", fields);
  }

  #remind(thread: Thread): void {
    const { now, audience } = this.#situation;
    const { notices, target } = thread;
    const fallbackFor = thread.latest("failure")?.fallbackFor;
    const isRouted = audience.routes.some(({ route }) => route.targets.some((other) => sameAddress(other, target)));
    if (!thread.heard || !target.wantsReminders || !(isRouted || fallbackFor !== undefined)) return;
    if (notices.some((notice) => isWaiting(notice) && sameAddress(notice, target))) return;

    const spokenAt = Math.max(...notices.map(({ attemptedAt, queuedAt }) => Math.max(attemptedAt ?? 0, queuedAt)));
    // Counted from when the last reminder was queued, so that waiting for a group does not add up.
    const lastAt = Math.max(...notices.map((one) => (one.kind === "failure" && one.attemptedAt) || one.queuedAt));
    const last = thread.latest("reminder");
    if (last?.status === "failed" && !last.bounced && !thread.route.remediation) this.#send(thread, "reminder");
    else if (now >= lastAt + audience.remindEvery || (this.#incident.newsAt ?? 0) > spokenAt) {
      this.#add(thread, "reminder", { lapses: true, fallbackFor });
    }
  }

  /** Whoever has the failure, may have it or is about to get it, gets the end. */
  #closeThread(thread: Thread): void {
    const failure = thread.latest("failure");
    const [endings, others] = partition(thread.notices, ({ kind }) => kind === "recovery");
    const mayKnow = others.some((notice) => notice.status === "sent" || mayHaveArrived(notice));
    const isComing = failure !== undefined && isWaiting(failure);
    const hasEnd = thread.target.wantsRecovery && !this.#incident.test.name.startsWith(ANNOUNCEMENT);
    if (!hasEnd || !(mayKnow || isComing)) return;

    const fields = { lapses: !mayKnow, fallbackFor: failure?.fallbackFor };
    const lastSent = (notices: Notice[]) =>
      Math.max(...notices.map(({ status, attemptedAt = 0 }) => (status === "sent" ? attemptedAt : -Infinity)));
    const ending = thread.latest("recovery");
    // A replica without the database may have called it open after that.
    const isEnded = endings.some(({ status }) => status === "sent") && lastSent(endings) + SECOND >= lastSent(others);
    // An action that is pointed elsewhere for a moment takes the end there, and then owes it to where it came from.
    const wasSentTo = (notices: Notice[], party: string) =>
      notices.some((one) => one.status === "sent" && one.party === party);
    const bypassed = others.filter(
      ({ party }) => party !== "" && wasSentTo(others, party) && !wasSentTo(endings, party),
    );
    if (isEnded && bypassed.every((notice) => notice.party !== thread.target.party)) {
      if (bypassed.length > 0 && this.#situation.now < lastSent(endings) + MAY_RETURN_WITHIN) this.isOwing = true;
      return;
    }
    if (ending?.status === "sent") this.#add(thread, "recovery", fields);
    else this.#send(thread, "recovery", fields, { atOnce: isComing });
  }

  /** Queues the first notice of its kind, or the latest one again if that failed and its time has come. */
  #send(thread: Thread, kind: AlertKind, fields: Partial<Notice> = {}, { atOnce = false } = {}): void {
    const last = thread.latest(kind);
    if (!last) return this.#add(thread, kind, fields);
    const hasMoved = thread.wentElsewhere(last);
    const hasFailed = !isWaiting(last) && (last.status !== "sent" || last.problem !== undefined || hasMoved);
    if (!hasFailed || thread.route.remediation || this.hasGivenUp) return;

    const wasTaken = last.bounced || last.status === "sent";
    const { first, growth, longest } = wasTaken ? RETRY_AFTER_BOUNCE : RETRY;
    const pause = Math.min(first * growth ** (wasTaken ? last.sequence : last.refusals - 1), longest);
    const isDue =
      atOnce || last.status === "skipped" || hasMoved || this.#situation.now >= (last.attemptedAt ?? 0) + pause;
    const { lapses, fallbackFor, problem } = last;
    if (!isDue) this.isOwing = true;
    // What was taken once keeps its own record, which later word of it must find.
    else if (wasTaken) this.#add(thread, kind, { lapses, fallbackFor, problem });
    else this.#put(thread, { ...last, party: thread.target.party, status: "pending", version: last.version + 1 });
  }

  #add(thread: Thread, kind: AlertKind, fields: Partial<Notice>): void {
    const taken = thread.notices.filter((notice) => notice.kind === kind).map(({ sequence }) => sequence);
    const sequence = Math.max(kind === "reminder" ? 0 : -1, ...taken) + 1;
    const fresh = { lapses: false, version: 0, attempts: 0, refusals: 0, bounced: false, queuedAt: 0 };
    const incidentId = this.#incident.id;
    this.#put(thread, { ...thread.target, ...fresh, incidentId, kind, sequence, status: "pending", ...fields });
  }

  #put(thread: Thread, given: Notice): void {
    // Word of an old outage must not follow the alert of a new one, as if that were over. It waits for that one's end.
    const isOvertaken = this.#situation.successors.some((later) => later.party === given.party);
    if (isOvertaken) return void (this.isOwing = true);
    const notice = { ...given, queuedAt: this.#situation.now };
    const index = thread.notices.findIndex((other) => noticeKey(other) === noticeKey(notice));
    thread.notices.splice(index < 0 ? Infinity : index, 1, notice);
    this.queue.push(notice);
    this.#assessment = undefined;
  }

  #hasAlertedFor(ms: number): boolean {
    const { alertingSince = Infinity, endedAt = this.#situation.now } = this.#incident;
    return ms === 0 || endedAt >= alertingSince + ms;
  }
}

function partition<Item>(items: Item[], isFirst: (item: Item) => boolean): [Item[], Item[]] {
  return [items.filter(isFirst), items.filter((item) => !isFirst(item))];
}
