import type { Address, Change, Target } from "../alerting/change.ts";
import type { Incident } from "../alerting/incident.ts";
import { DELIVERY_TROUBLE, type TroubleEvent } from "../alerting/trouble.ts";
import type { Clock } from "../base/clock.ts";
import { type Diversion, isWaiting, type OutboxContent, type OutboxRow, rowKey } from "./outbox.ts";

type NewRow = Target & Pick<OutboxRow, "incidentId" | "kind"> & Partial<OutboxRow>;

/** Who is to be told what, kept in memory by the rules that store/outbox/enqueue.ts applies in SQL. */
export class MemoryRows {
  readonly #clock: Clock;
  readonly #incidents = new Map<string, Incident>();
  readonly #rows = new Map<string, OutboxRow>();
  readonly #rowsByIncident = new Map<string, OutboxRow[]>();

  constructor({ incidents, rows }: Omit<OutboxContent, "deliveries">, clock: Clock) {
    this.#clock = clock;
    for (const incident of incidents) this.#incidents.set(incident.id, incident);
    for (const row of rows) this.#add(row);
  }

  content(): Omit<OutboxContent, "deliveries"> {
    return { incidents: [...this.#incidents.values()], rows: [...this.#rows.values()] };
  }

  incidentOf({ incidentId }: OutboxRow): Incident | undefined {
    return this.#incidents.get(incidentId);
  }

  withKeys(rowKeys: string[]): OutboxRow[] {
    return rowKeys.flatMap((key) => this.#rows.get(key) ?? []);
  }

  /** Oldest first, in one lane or in all. */
  waiting(lane?: Address): OutboxRow[] {
    return [...this.#rows.values()].filter((row) => isWaiting(row) && (!lane || sameAddress(row, lane)));
  }

  apply({ incident, withdraw, queue, remind }: Change): void {
    const incidentId = incident.id;
    const evidence = incident.evidence ?? this.#incidents.get(incidentId)?.evidence;
    this.#incidents.set(incidentId, { ...incident, evidence });
    if (withdraw) this.#drop(incidentId, (row) => row.lapses || !(row.deliveryId || row.fallbackFor));
    for (const notice of queue) this.#add({ ...notice, incidentId });
    for (const { action, sequence } of remind) this.#queueReminders(incidentId, action, sequence);
    this.#queueRecoveries(incidentId);
  }

  applyTrouble(event: TroubleEvent): void {
    const name = "open" in event ? event.open.incident.test.name : event.close;
    const open = [...this.#incidents.values()].find(({ test, closedAt }) => test.name === name && !closedAt);
    if ("open" in event) {
      if (!open) this.apply(event.open);
    } else if (open) {
      this.#incidents.set(open.id, { ...open, closedAt: event.at, closeReason: "recovered" });
      this.#queueRecoveries(open.id);
    }
  }

  divert(rows: OutboxRow[], { fallback, trouble }: Diversion): void {
    for (const row of rows.filter(({ diverted }) => !diverted)) {
      row.diverted = true;
      const { incidentId, kind, fallbackFor = row.action } = row;
      if (this.#incidents.get(incidentId)?.test.name.startsWith(DELIVERY_TROUBLE)) continue;
      this.applyTrouble({ open: trouble });
      if (kind === "recovery") continue;
      for (const target of fallback) this.#add({ ...target, incidentId, kind: "failure", fallbackFor });
      this.#queueRecoveries(incidentId);
    }
  }

  /** Nobody gets a recovery for a failure that never reached them. */
  dropFollowUpsOfLostFailures(lane: Address): void {
    for (const { incidentId } of this.waiting(lane)) {
      const lost = this.#failuresOf(incidentId).some((row) => row.status === "failed" && sameAddress(row, lane));
      if (lost) this.#drop(incidentId, (row) => sameAddress(row, lane));
    }
  }

  #queueReminders(incidentId: string, action: string, sequence: number): void {
    for (const told of this.#failuresOf(incidentId)) {
      const due = told.status === "sent" && told.wantsReminders && [told.action, told.fallbackFor].includes(action);
      const behindAnother = this.#rowsOf(incidentId).some((row) => isWaiting(row) && sameAddress(row, told));
      if (due && !behindAnother) this.#add({ ...followUp(told), kind: "reminder", sequence, lapses: true });
    }
  }

  #queueRecoveries(incidentId: string): void {
    if (!this.#incidents.get(incidentId)?.closedAt) return;
    this.#drop(incidentId, (row) => row.lapses && !row.deliveryId);
    for (const told of this.#failuresOf(incidentId)) {
      if (told.wantsRecovery && told.status !== "failed") this.#add({ ...followUp(told), kind: "recovery" });
    }
  }

  #add(fields: NewRow): void {
    const defaults = {
      sequence: 0,
      lapses: false,
      status: "pending",
      createdAt: this.#clock.now(),
      diverted: false,
    } as const;
    const row = { ...defaults, ...fields };
    if (this.#rows.has(rowKey(row))) return;
    this.#rows.set(rowKey(row), row);
    this.#rowsByIncident.set(row.incidentId, [...this.#rowsOf(row.incidentId), row]);
  }

  #drop(incidentId: string, unwanted: (row: OutboxRow) => boolean): void {
    const dropped = this.#rowsOf(incidentId).filter((row) => row.status === "pending" && unwanted(row));
    for (const row of dropped) this.#rows.delete(rowKey(row));
    const kept = this.#rowsOf(incidentId).filter((row) => !dropped.includes(row));
    this.#rowsByIncident.set(incidentId, kept);
  }

  #rowsOf = (incidentId: string) => this.#rowsByIncident.get(incidentId) ?? [];
  #failuresOf = (incidentId: string) => this.#rowsOf(incidentId).filter(({ kind }) => kind === "failure");
}

const sameAddress = (a: Address, b: Address) => a.action === b.action && a.recipient === b.recipient;

function followUp({ incidentId, action, recipient, wantsReminders, wantsRecovery, fallbackFor }: OutboxRow) {
  return { incidentId, action, recipient, wantsReminders, wantsRecovery, fallbackFor };
}
