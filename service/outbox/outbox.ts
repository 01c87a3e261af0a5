import { createHash, randomBytes } from "node:crypto";
import type { Delivery, Transport } from "../actions/action.ts";
import type { Alert, Incident } from "../alerting/incident.ts";
import type { Address, Notice } from "../alerting/notice.ts";
import type { Trouble } from "../alerting/trouble.ts";
import type { Receipt } from "../base/delivery.ts";
import { SECOND } from "../base/duration.ts";

/** How long a claim outlives its last renewal. */
export const CLAIM_MS = 20 * SECOND;

/** One message, with the outcome of the latest attempt at it. */
export interface DeliveryRecord extends Address, Receipt {
  id: string;
  replyToken: string;
  status: Notice["status"];
  attempts: number;
  attemptedAt: number;
}

/**
 * The waiting notices of one address. One worker at a time sends them, in order, so no address waits for another.
 * Its times are shared time.
 */
export interface Lane extends Address {
  /** Grows with every claim and outcome, so that a decision made on an old reading has no effect. */
  version: number;
  claimed: boolean;
  oldestAt: number;
  newestAt: number;
  /** How many of its notices have no problem on record. */
  unflagged: number;
  lastSentAt?: number;
  lastAttemptAt?: number;
  failedAttempts: number;
  lastError?: string;
  lastErrorScope?: "recipient" | "transport";
}

export interface Claim extends Address {
  version: number;
  delivery: Delivery;
  noticeKeys: string[];
  /** An earlier attempt at these notices began, and its outcome was never recorded. */
  interrupted: boolean;
}

/** Why notices cannot be counted on, and the trouble that this opens. What follows from it is for `plan` to say. */
export interface Blockage {
  problem: string;
  trouble: Trouble;
}

export type Outcome =
  | ({ status: "sent" } & Receipt)
  | { status: "skipped"; detail: string }
  | {
      status: "failed";
      detail: string;
      blockage: Blockage;
      /** It did something all the same, and counts toward the lane's interval. */
      ran?: boolean;
    }
  | {
      status: "pending";
      detail: string;
      scope: "recipient" | "transport";
      blockage?: Blockage;
      pause?: { transport: string; ms: number };
    };

/** The queue of alerts as a worker sees it. It lives in PostgreSQL, and in memory while that is out of reach. */
export interface Outbox {
  /** Every lane with something waiting, oldest first. */
  lanes(): Promise<Lane[]>;
  /** Takes one send from the transport's rate limit and gives 0, or gives the time to wait. */
  admit(transport: Transport): Promise<number>;
  /** `party` is who is behind the address now, if an edit may have changed that. */
  claim(lane: Lane, limit: number, party?: string): Promise<Claim | undefined>;
  renew(claim: Claim): Promise<void>;
  /** Never rejects: an outcome that cannot be stored now is stored before the next claim. */
  settle(claim: Claim, outcome: Outcome): Promise<void>;
  flag(lane: Address, blockage: Blockage): Promise<void>;
}

/**
 * Of the notices of a lane, those of the next message. One that keeps being refused takes no other along, so they go
 * in two kinds of message. Only the incidents of one test must keep their order.
 */
export function nextGroup<Item extends Pick<Notice, "incidentId" | "refusals">>(
  waiting: Item[],
  testOf: (item: Item) => string,
): Item[] {
  const refused = new Set(waiting.filter(({ refusals }) => refusals > 0).map(({ incidentId }) => incidentId));
  const [taken, passedOver] = [new Set<string>(), new Set<string>()];
  for (const item of waiting) {
    if (refused.has(item.incidentId) !== refused.has(waiting[0]!.incidentId)) passedOver.add(testOf(item));
    else if (!passedOver.has(testOf(item))) taken.add(item.incidentId);
  }
  return waiting.filter(({ incidentId }) => taken.has(incidentId));
}

/** An incident whose end nobody has acted on yet is shown as open, or its recovery would say the same again. */
export function alertOf({ kind, fallbackFor }: Pick<Alert, "kind" | "fallbackFor">, incident: Incident): Alert {
  const isUnseen = kind !== "recovery" && incident.closedAt !== undefined && incident.endedAt === undefined;
  return { kind, fallbackFor, incident: isUnseen ? { ...incident, closedAt: undefined } : incident };
}

export const startsInterval = (outcome: Outcome) =>
  outcome.status === "sent" || (outcome.status === "failed" && outcome.ran === true);

/** The same notices always make the same delivery. */
export function deliveryIdOf(noticeKeys: string[]): string {
  return createHash("sha256").update(noticeKeys.join()).digest("hex").slice(0, 32);
}

/** Lower-case hex, as mail systems may change the case of an address. */
export const newReplyToken = () => randomBytes(16).toString("hex");
