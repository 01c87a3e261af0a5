import type { Transport } from "../actions/action.ts";
import { type Address, addressKey, type Notice, noticeKey, sameAddress } from "../alerting/notice.ts";
import { DELIVERY_TROUBLE, incidentOfTrouble, troublesEndedBy } from "../alerting/trouble.ts";
import type { Clock } from "../base/clock.ts";
import { SECOND } from "../base/duration.ts";
import type { Ledger } from "./ledger.ts";
import {
  alertOf,
  type Blockage,
  type Claim,
  deliveryIdOf,
  type Lane,
  newReplyToken,
  nextGroup,
  type Outbox,
  type Outcome,
  startsInterval,
} from "./outbox.ts";

type LaneState = Omit<Lane, keyof Address | "oldestAt" | "newestAt" | "unflagged">;

/** Sends straight from the ledger while the database is out of reach. One test suite covers it and the stored outbox. */
export class MemoryOutbox implements Outbox {
  readonly #ledger: Ledger;
  readonly #clock: Clock;
  readonly #onWritten: () => void;
  readonly #lanes = new Map<string, LaneState>();
  readonly #nextSendAt = new Map<string, number>();

  /** `onWritten` is called when the ledger holds something that a crash should not lose: a send, or its outcome. */
  constructor(ledger: Ledger, clock: Clock, onWritten = () => {}) {
    this.#ledger = ledger;
    this.#clock = clock;
    this.#onWritten = onWritten;
  }

  async lanes(): Promise<Lane[]> {
    const lanes = new Map<string, Lane>();
    for (const { action, recipient, queuedAt, problem } of this.#ledger.waiting()) {
      const key = addressKey({ action, recipient });
      const empty = { action, recipient, oldestAt: Infinity, newestAt: -Infinity, unflagged: 0 };
      const lane = lanes.get(key) ?? { ...empty, ...this.#laneOf(empty) };
      lane.oldestAt = Math.min(lane.oldestAt, queuedAt);
      lane.newestAt = Math.max(lane.newestAt, queuedAt);
      lane.unflagged += Number(problem === undefined);
      lanes.set(key, lane);
    }
    return [...lanes.values()].sort((a, b) => a.oldestAt - b.oldestAt);
  }

  async admit({ name, perSecond = Infinity }: Transport): Promise<number> {
    const waitMs = (this.#nextSendAt.get(name) ?? 0) - this.#clock.shared();
    if (waitMs > 0) return waitMs;
    this.#nextSendAt.set(name, this.#clock.shared() + SECOND / perSecond);
    return 0;
  }

  async claim(lane: Lane, limit: number, party?: string): Promise<Claim | undefined> {
    const state = this.#laneOf(lane);
    if (state.claimed || state.version !== lane.version) return undefined;
    const notices = nextGroup(
      this.#waitingIn(lane).slice(0, limit),
      ({ incidentId }) => this.#ledger.incident(incidentId)!.test.name,
    );
    if (notices.length === 0) return undefined;

    const { action, recipient } = lane;
    const noticeKeys = notices.map(noticeKey);
    const id = deliveryIdOf(noticeKeys);
    const interrupted = notices.some(({ status }) => status === "sending");
    const { replyToken = newReplyToken(), attempts = 0 } = this.#ledger.delivery(id) ?? {};
    const record = { id, action, recipient, replyToken, attempts: attempts + 1, attemptedAt: this.#clock.now() };
    this.#ledger.putDelivery({ ...record, status: "sending" });
    const attemptedAt = this.#clock.shared();
    for (const notice of notices) {
      const attempt = { deliveryId: id, attemptedAt, attempts: notice.attempts + 1, party: party ?? notice.party };
      this.#change(notice, { status: "sending", ...attempt });
    }
    Object.assign(state, { claimed: true, version: state.version + 1, lastAttemptAt: attemptedAt });
    this.#onWritten();

    const alerts = notices.map((notice) => alertOf(notice, this.#ledger.incident(notice.incidentId)!));
    return {
      action,
      recipient,
      version: state.version,
      noticeKeys,
      interrupted,
      delivery: { id, recipient, alerts, replyToken },
    };
  }

  async renew(): Promise<void> {
    // No other process can see these notices, so a claim on them never expires.
  }

  async settle(claim: Claim, outcome: Outcome): Promise<void> {
    const { status, detail } = outcome;
    const record = this.#ledger.delivery(claim.delivery.id)!;
    this.#ledger.putDelivery({
      ...record,
      status,
      detail,
      providerId: status === "sent" ? outcome.providerId : undefined,
    });
    const notices = claim.noticeKeys.flatMap((key) => this.#ledger.notice(key) ?? []);
    if (status === "failed") this.#openTrouble(notices.filter(isUnflagged), outcome.blockage);
    for (const notice of notices) this.#change(notice, changesOf(notice, outcome));
    if (status === "failed") this.#dropFollowUps(claim, notices);
    if (status === "sent") this.#closeTroubles(claim);

    const before = this.#laneOf(claim);
    const lastSentAt = startsInterval(outcome) ? this.#clock.shared() : before.lastSentAt;
    const released = { claimed: false, version: before.version + 1, lastSentAt, failedAttempts: 0 };
    if (status === "pending") {
      const failure = { failedAttempts: before.failedAttempts + 1, lastError: detail, lastErrorScope: outcome.scope };
      this.#lanes.set(addressKey(claim), { ...before, ...released, ...failure });
      if (outcome.pause) this.#nextSendAt.set(outcome.pause.transport, this.#clock.shared() + outcome.pause.ms);
      if (outcome.blockage) await this.flag(claim, outcome.blockage);
    } else this.#lanes.set(addressKey(claim), released);
    this.#onWritten();
  }

  async flag(lane: Address, blockage: Blockage): Promise<void> {
    const waiting = this.#waitingIn(lane);
    this.#openTrouble(waiting, blockage);
    for (const notice of waiting.filter(isUnflagged)) this.#change(notice, { problem: blockage.problem });
  }

  #openTrouble(notices: Notice[], { trouble }: Blockage): void {
    // Word of a delivery trouble never causes another.
    const isCause = ({ incidentId }: Notice) =>
      !this.#ledger.incident(incidentId)?.test.name.startsWith(DELIVERY_TROUBLE);
    if (!notices.some(isCause) || this.#ledger.openIncidentsOf(trouble.name).length > 0) return;
    this.#ledger.put(incidentOfTrouble(trouble, this.#clock));
  }

  #closeTroubles(address: Address): void {
    for (const open of troublesEndedBy(address).flatMap((name) => this.#ledger.openIncidentsOf(name))) {
      this.#ledger.put({ ...open, closedAt: this.#clock.now(), closeReason: "recovered" });
    }
  }

  #dropFollowUps(lane: Address, refused: Notice[]): void {
    const lost = new Set(refused.filter(({ kind }) => kind === "failure").map(({ incidentId }) => incidentId));
    for (const notice of this.#waitingIn(lane)) {
      if (notice.kind === "recovery" && notice.lapses && lost.has(notice.incidentId)) this.#ledger.withdraw(notice);
    }
  }

  #change(notice: Notice, changes: Partial<Notice>): void {
    this.#ledger.putNotice({ ...notice, ...changes, version: notice.version + 1 });
  }

  #waitingIn(lane: Address): Notice[] {
    return this.#ledger.waiting().filter((notice) => sameAddress(notice, lane));
  }

  #laneOf(address: Address): LaneState {
    const state = this.#lanes.get(addressKey(address)) ?? { version: 0, claimed: false, failedAttempts: 0 };
    this.#lanes.set(addressKey(address), state);
    return state;
  }
}

const isUnflagged = ({ problem }: Notice) => problem === undefined;

/** What the outcome of an attempt does to each of its notices. */
export function changesOf({ refusals }: Notice, outcome: Outcome): Partial<Notice> {
  const { status } = outcome;
  if (status === "sent") return { status, problem: undefined };
  if (status === "pending") return { status };
  return { status, refusals: refusals + 1, ...(status === "failed" && { problem: outcome.blockage.problem }) };
}
