import type { Incident } from "../alerting/incident.ts";
import { type Case, isWaiting, type Notice, noticeKey } from "../alerting/notice.ts";
import { subjectOf, warningSubject } from "../alerting/warning.ts";
import type { Clock } from "../base/clock.ts";
import type { DeliveryRecord } from "./outbox.ts";

/** A case as the database has it. The stamp changes whenever the incident or one of its notices does. */
export interface StoredCase extends Case {
  stamp: string;
}

/** What the database has yet to hear of one case. */
export interface Amendment {
  incident: Incident;
  /** Whether the incident itself has changed, and whether the database has never been seen to have it. */
  changed: boolean;
  isNew?: boolean;
  notices: Notice[];
  withdrawn: Notice[];
  /** The stamp under which it was found to be settled. */
  settledAs?: string;
}

export interface Unstored {
  amendments: Amendment[];
  /** Messages that were sent without the database. */
  deliveries: DeliveryRecord[];
}

interface Entry {
  incident: Incident;
  notices: Map<string, Notice>;
  isNew: boolean;
  /** Set while the entry is exactly what the database gave. */
  stamp?: string;
  unstored: { incident?: Incident; notices: Map<string, Notice>; withdrawn: Map<string, Notice>; settledAs?: string };
}

/**
 * This process's working copy of the cases that are its business. Changes are made here and stored behind, so alerting
 * works the same with the database and without it. Incidents and notices are never altered, only replaced.
 */
export class Ledger {
  readonly #clock: Clock;
  readonly #entries = new Map<string, Entry>();
  readonly #bySubject = new Map<string, Set<Entry>>();
  readonly #withUnstoredNotices = new Set<Entry>();
  readonly #deliveries = new Map<string, DeliveryRecord>();
  /** Notices that are known to have been sent, and that a reading of the database may still show as waiting. */
  #sent = new Set<string>();
  /** Grows with every change. */
  edition = 0;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** The subjects that have a case here. */
  names(): string[] {
    return [...this.#bySubject.keys()];
  }

  has(name: string): boolean {
    return this.#bySubject.has(name);
  }

  /** Those that have ended come first. Of several that are open, the one that speaks for the test comes first. */
  casesOf(name: string): Case[] {
    return this.#entriesOf(name).map(({ incident, notices }) => ({ incident, notices: [...notices.values()] }));
  }

  openIncidentsOf(name: string): Incident[] {
    if (!this.#bySubject.has(name)) return [];
    return this.#entriesOf(name).flatMap(({ incident }) => (incident.closedAt === undefined ? [incident] : []));
  }

  incident(id: string): Incident | undefined {
    return this.#entries.get(id)?.incident;
  }

  notice(key: string): Notice | undefined {
    return this.#entries.get(incidentIdIn(key))?.notices.get(key);
  }

  /** The older incident first, so that the end of one outage goes before the start of the next. */
  waiting(): Notice[] {
    const waiting: Notice[] = [];
    for (const name of this.#bySubject.keys()) {
      for (const { notices } of this.#entriesOf(name))
        for (const one of notices.values()) if (isWaiting(one)) waiting.push(one);
    }
    return waiting;
  }

  put(incident: Incident): void {
    const entry = this.#entries.get(incident.id) ?? this.#add(incident);
    this.#touch(entry).incident = this.#file(entry, incident);
  }

  putNotice(notice: Notice): void {
    const entry = this.#entries.get(notice.incidentId);
    if (!entry) return;
    entry.notices.set(noticeKey(notice), notice);
    this.#touch(entry).notices.set(noticeKey(notice), notice);
    this.#withUnstoredNotices.add(entry);
  }

  withdraw(notice: Notice): void {
    const entry = this.#entries.get(notice.incidentId);
    if (!entry?.notices.delete(noticeKey(notice))) return;
    entry.unstored.notices.delete(noticeKey(notice));
    this.#touch(entry).withdrawn.set(noticeKey(notice), notice);
    this.#withUnstoredNotices.add(entry);
  }

  /** Has no effect until the database's own state of the case has been seen. */
  settle(incidentId: string): void {
    const entry = this.#entries.get(incidentId);
    if (entry?.stamp) entry.unstored.settledAs = entry.stamp;
  }

  delivery(id: string): DeliveryRecord | undefined {
    return this.#deliveries.get(id);
  }

  putDelivery(delivery: DeliveryRecord): void {
    this.#deliveries.set(delivery.id, delivery);
  }

  /** Takes note of what became of a notice in the stored outbox, which is thus not for us to store. */
  learn(key: string, changesOf: (notice: Notice) => Partial<Notice>): void {
    const entry = this.#entries.get(incidentIdIn(key));
    const notice = entry?.notices.get(key);
    if (!entry || !notice || !isWaiting(notice)) return;
    const learnt = {
      ...notice,
      attempts: Math.max(notice.attempts, notice.refusals + 1),
      attemptedAt: notice.status === "sending" ? notice.attemptedAt : this.#clock.shared(),
      ...changesOf(notice),
    };
    if (learnt.status === "sent") this.#sent.add(key);
    entry.notices.set(key, learnt);
    entry.stamp = undefined;
    this.edition++;
  }

  /** The key may be written with other spacing, as the database does. */
  learnSent(key: string): void {
    this.learn(JSON.stringify(JSON.parse(key)), () => ({ status: "sent", problem: undefined }));
  }

  /** By incident, the stamps of what is here, so that a reading need bring only what has changed. */
  stamps(): Record<string, string> {
    return Object.fromEntries([...this.#entries].map(([id, { stamp = "" }]) => [id, stamp]));
  }

  /** Takes in a reading of the database. What has been changed here since the last commit stays on top. */
  absorb(cases: StoredCase[], goneIds: string[]): void {
    for (const entry of goneIds.flatMap((id) => this.#entries.get(id) ?? [])) {
      if (!isAmended(entry)) this.#remove(entry);
    }
    for (const { incident, notices, stamp } of cases) {
      const entry = this.#entries.get(incident.id) ?? this.#add(incident);
      const { unstored } = entry;
      unstored.incident &&= withOthersWord(unstored.incident, incident);
      this.#file(entry, unstored.incident ?? incident);
      entry.notices = new Map(notices.map((notice) => [noticeKey(notice), notice]));
      for (const [key, { version }] of unstored.withdrawn) {
        if (entry.notices.get(key)?.version === version) entry.notices.delete(key);
      }
      for (const [key, ours] of unstored.notices) {
        if (ours.version > (entry.notices.get(key)?.version ?? -1)) entry.notices.set(key, ours);
      }
      unstored.settledAs = undefined;
      entry.isNew = false;
      entry.stamp = isAmended(entry) ? undefined : stamp;
    }
    const sent = this.#sent;
    this.#sent = new Set();
    for (const key of sent) this.learnSent(key);
    this.edition += cases.length + goneIds.length;
  }

  /** Whether a notice has been queued, withdrawn or sent, which should not wait a second to be stored. */
  get hasUrgentNews(): boolean {
    return this.#withUnstoredNotices.size > 0;
  }

  isAmended(name: string): boolean {
    return [name, warningSubject(name)].some((subject) => [...(this.#bySubject.get(subject) ?? [])].some(isAmended));
  }

  unstored(): Unstored {
    const amendments = [...this.#entries.values()]
      .filter((entry) => isAmended(entry) || entry.unstored.settledAs)
      .map(({ incident, isNew, unstored }) => ({
        incident,
        isNew,
        changed: unstored.incident !== undefined,
        notices: [...unstored.notices.values()],
        withdrawn: [...unstored.withdrawn.values()],
        settledAs: unstored.settledAs,
      }));
    return { amendments, deliveries: [...this.#deliveries.values()] };
  }

  /** To be called once that has been committed. What has changed again since stays unstored. */
  markStored({ amendments, deliveries }: Unstored): void {
    const forget = <Item>(from: Map<string, Item>, key: string, item: Item) =>
      from.get(key) === item && from.delete(key);
    for (const { incident, notices, withdrawn } of amendments) {
      const entry = this.#entries.get(incident.id);
      if (!entry) continue;
      const { unstored } = entry;
      if (unstored.incident === incident) unstored.incident = undefined;
      for (const notice of notices) if (!this.#isUnderWay(notice)) forget(unstored.notices, noticeKey(notice), notice);
      for (const notice of withdrawn) forget(unstored.withdrawn, noticeKey(notice), notice);
      unstored.settledAs = undefined;
      const isLeft =
        unstored.withdrawn.size > 0 || [...unstored.notices.values()].some((one) => !this.#isUnderWay(one));
      if (!isLeft) this.#withUnstoredNotices.delete(entry);
    }
    // A send that is still under way keeps its case here, and its lane claimed, until its outcome is stored.
    for (const one of deliveries) if (one.status !== "sending") forget(this.#deliveries, one.id, one);
  }

  /** Everything, as plain data that `restore` takes. */
  save(): Unstored & { cases: Case[] } {
    return { ...this.unstored(), cases: this.names().flatMap((name) => this.casesOf(name)) };
  }

  restore({ cases, amendments, deliveries }: Unstored & { cases: Case[] }): void {
    for (const { incident, notices } of cases) {
      const entry = this.#entries.get(incident.id) ?? this.#add(incident);
      this.#file(entry, incident);
      for (const notice of notices) entry.notices.set(noticeKey(notice), notice);
    }
    for (const { incident, changed, notices, withdrawn } of amendments) {
      if (changed) this.put(incident);
      for (const notice of withdrawn) this.#entries.get(incident.id)?.unstored.withdrawn.set(noticeKey(notice), notice);
      for (const notice of notices) this.putNotice(notice);
    }
    for (const delivery of deliveries) this.putDelivery(delivery);
  }

  #entriesOf(name: string): Entry[] {
    return [...(this.#bySubject.get(name) ?? [])].sort(
      (a, b) => rankOf(a) - rankOf(b) || a.incident.openedAt - b.incident.openedAt,
    );
  }

  #isUnderWay({ deliveryId = "" }: Notice): boolean {
    return this.#deliveries.get(deliveryId)?.status === "sending";
  }

  #add(incident: Incident): Entry {
    const entry = { incident, isNew: true, notices: new Map(), unstored: { notices: new Map(), withdrawn: new Map() } };
    this.#entries.set(incident.id, entry);
    this.#index(entry);
    return entry;
  }

  /** The subject changes when the test is renamed. */
  #file(entry: Entry, incident: Incident): Incident {
    const isRenamed = incident.test.name !== entry.incident.test.name;
    if (isRenamed) this.#unindex(entry);
    entry.incident = incident;
    if (isRenamed) this.#index(entry);
    return incident;
  }

  #remove(entry: Entry): void {
    this.#entries.delete(entry.incident.id);
    this.#withUnstoredNotices.delete(entry);
    this.#unindex(entry);
  }

  #index(entry: Entry): void {
    const subject = subjectOf(entry.incident);
    this.#bySubject.set(subject, (this.#bySubject.get(subject) ?? new Set<Entry>()).add(entry));
  }

  #unindex(entry: Entry): void {
    const subject = subjectOf(entry.incident);
    this.#bySubject.get(subject)?.delete(entry);
    if (this.#bySubject.get(subject)?.size === 0) this.#bySubject.delete(subject);
  }

  #touch(entry: Entry): Entry["unstored"] {
    this.edition++;
    entry.stamp = entry.unstored.settledAs = undefined;
    return entry.unstored;
  }
}

const rankOf = ({ incident }: Entry) => (incident.closedAt === undefined ? 1 + Number(incident.stray ?? false) : 0);

const incidentIdIn = (key: string): string => JSON.parse(key)[0];

const isAmended = ({ unstored }: Entry) =>
  unstored.incident !== undefined || unstored.notices.size + unstored.withdrawn.size > 0;

/** Acknowledgements come from people, through any replica, and an incident that anyone has closed stays closed. */
function withOthersWord(ours: Incident, stored: Incident): Incident {
  const { acknowledgedAt, acknowledgedBy } = (ours.revision ?? 0) > (stored.revision ?? 0) ? ours : stored;
  const { closedAt, closeReason } = stored.closedAt === undefined ? ours : stored;
  return { ...ours, test: stored.test, acknowledgedAt, acknowledgedBy, closedAt, closeReason, stray: stored.stray };
}
