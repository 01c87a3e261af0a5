import type { Transport } from "../actions/action.ts";
import type { Address, Change } from "../alerting/change.ts";
import { type TroubleEvent, troublesEndedBy } from "../alerting/trouble.ts";
import { type Clock, systemClock } from "../base/clock.ts";
import { SECOND } from "../base/duration.ts";
import { MemoryRows } from "./memory-rows.ts";
import {
  type Claim,
  type DeliveryRecord,
  deliveryIdOf,
  type Diversion,
  type Lane,
  laneKey,
  newReplyToken,
  type Outbox,
  type OutboxContent,
  type OutboxRow,
  type Outcome,
  rowKey,
} from "./outbox.ts";

type LaneState = Omit<Lane, keyof Address | "oldestAt" | "newestAt" | "undiverted">;

/** The outbox while the database is out of reach. One test suite holds it and the stored outbox to the same rules. */
export class MemoryOutbox implements Outbox {
  readonly #clock: Clock;
  readonly #rows: MemoryRows;
  readonly #deliveries = new Map<string, DeliveryRecord>();
  readonly #lanes = new Map<string, LaneState>();
  readonly #nextSendAt = new Map<string, number>();

  constructor(start: Omit<OutboxContent, "deliveries"> = { incidents: [], rows: [] }, clock = systemClock) {
    this.#clock = clock;
    this.#rows = new MemoryRows(start, clock);
  }

  /** Everything that the database should learn when it is back. */
  content(): OutboxContent {
    return structuredClone({ ...this.#rows.content(), deliveries: [...this.#deliveries.values()] });
  }

  apply(change: Change): void {
    this.#rows.apply(change);
  }

  applyTrouble(event: TroubleEvent): void {
    this.#rows.applyTrouble(event);
  }

  /** Takes note of a send that was claimed from the database and has ended since. */
  markSettled(rowKeys: string[], status: OutboxRow["status"]): void {
    for (const row of this.#rows.withKeys(rowKeys)) row.status = status;
  }

  async lanes(): Promise<{ now: number; lanes: Lane[] }> {
    const lanes = new Map<string, Lane>();
    for (const row of this.#rows.waiting()) {
      const { action, recipient, createdAt } = row;
      const first = { action, recipient, oldestAt: createdAt, undiverted: 0, ...this.#laneOf(row) };
      const lane = lanes.get(laneKey(row)) ?? first;
      lanes.set(laneKey(row), { ...lane, newestAt: createdAt, undiverted: lane.undiverted + Number(!row.diverted) });
    }
    return { now: this.#clock.now(), lanes: [...lanes.values()] };
  }

  async admit({ name, perSecond = Infinity }: Transport): Promise<number> {
    const waitMs = (this.#nextSendAt.get(name) ?? 0) - this.#clock.now();
    if (waitMs > 0) return waitMs;
    this.#nextSendAt.set(name, this.#clock.now() + SECOND / perSecond);
    return 0;
  }

  async claim(lane: Lane, limit: number): Promise<Claim | undefined> {
    const state = this.#laneOf(lane);
    if (state.claimed || state.version !== lane.version) return undefined;
    this.#rows.dropFollowUpsOfLostFailures(lane);
    const rows = this.#rows.waiting(lane).slice(0, limit);
    if (rows.length === 0) return undefined;

    const { action, recipient } = lane;
    const rowKeys = rows.map(rowKey);
    const id = deliveryIdOf(rowKeys);
    const interrupted = rows.some(({ status }) => status === "sending");
    const { replyToken = newReplyToken(), attempts = 0 } = this.#deliveries.get(id) ?? {};
    const record = { id, action, recipient, replyToken, attempts: attempts + 1, attemptedAt: this.#clock.now() };
    this.#deliveries.set(id, { ...record, status: "sending" });
    for (const row of rows) Object.assign(row, { status: "sending", deliveryId: id });
    Object.assign(state, { claimed: true, version: state.version + 1, lastAttemptAt: this.#clock.now() });

    const alerts = rows.flatMap((row) => {
      const incident = this.#rows.incidentOf(row);
      return incident ? [{ kind: row.kind, incident, fallbackFor: row.fallbackFor }] : [];
    });
    const delivery = { id, recipient, alerts, replyToken };
    return { action, recipient, version: state.version, rowKeys, interrupted, delivery };
  }

  async renew(): Promise<void> {
    // No other process can see these rows, so a claim on them never expires.
  }

  async settle(claim: Claim, outcome: Outcome): Promise<void> {
    const { status, detail } = outcome;
    const providerId = status === "sent" ? outcome.providerId : undefined;
    Object.assign(this.#deliveries.get(claim.delivery.id) ?? {}, { status, detail, providerId });
    this.markSettled(claim.rowKeys, status);

    const before = this.#laneOf(claim);
    const released = { claimed: false, version: before.version + 1, lastSentAt: before.lastSentAt, failedAttempts: 0 };
    if (status === "pending") {
      const failure = { failedAttempts: before.failedAttempts + 1, lastError: detail, lastErrorScope: outcome.scope };
      this.#lanes.set(laneKey(claim), { ...before, ...released, ...failure });
      if (outcome.pause) this.#nextSendAt.set(outcome.pause.transport, this.#clock.now() + outcome.pause.ms);
      if (outcome.diversion) await this.divert(claim, outcome.diversion);
      return;
    }
    this.#lanes.set(laneKey(claim), status === "skipped" ? released : { ...released, lastSentAt: this.#clock.now() });
    if (status === "failed") this.#rows.divert(this.#rows.withKeys(claim.rowKeys), outcome.diversion);
    if (status === "sent")
      for (const close of troublesEndedBy(claim)) this.applyTrouble({ close, at: this.#clock.now() });
  }

  async divert(lane: Address, diversion: Diversion): Promise<void> {
    this.#rows.divert(this.#rows.waiting(lane), diversion);
  }

  #laneOf(address: Address): LaneState {
    const state = this.#lanes.get(laneKey(address)) ?? { version: 0, claimed: false, failedAttempts: 0 };
    this.#lanes.set(laneKey(address), state);
    return state;
  }
}
