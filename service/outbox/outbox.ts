import { createHash, randomBytes } from "node:crypto";
import type { Delivery, Transport } from "../actions/action.ts";
import type { Address, Change, Target } from "../alerting/change.ts";
import type { AlertKind, Incident } from "../alerting/incident.ts";
import type { Receipt } from "../base/delivery.ts";
import { SECOND } from "../base/duration.ts";

/** How long a claim outlives its last renewal. */
export const CLAIM_MS = 20 * SECOND;

/** One alert for one address. An incident has at most one row per address, kind and sequence. */
export interface OutboxRow extends Target {
  incidentId: string;
  kind: AlertKind;
  /** The number of a reminder, otherwise 0. */
  sequence: number;
  lapses: boolean;
  fallbackFor?: string;
  status: "pending" | "sending" | "sent" | "failed" | "skipped";
  createdAt: number;
  /** The latest attempt; absent before the first. */
  deliveryId?: string;
  /** Whether the fallback and the other routes have heard that this one is stuck. */
  diverted: boolean;
}

/** One message, with the outcome of the latest attempt at it. */
export interface DeliveryRecord extends Address, Receipt {
  id: string;
  replyToken: string;
  status: OutboxRow["status"];
  attempts: number;
  attemptedAt: number;
}

/** What passes between the stored outbox and the one in memory. */
export interface OutboxContent {
  incidents: Incident[];
  rows: OutboxRow[];
  deliveries: DeliveryRecord[];
}

/** The waiting rows of one address. One worker at a time sends them, in order, so no address waits for another. */
export interface Lane extends Address {
  /** Grows with every claim and outcome, so that a decision made on an old reading has no effect. */
  version: number;
  claimed: boolean;
  oldestAt: number;
  newestAt: number;
  undiverted: number;
  lastSentAt?: number;
  lastAttemptAt?: number;
  failedAttempts: number;
  lastError?: string;
  lastErrorScope?: "recipient" | "transport";
}

export interface Claim extends Address {
  version: number;
  delivery: Delivery;
  rowKeys: string[];
  /** An earlier attempt at these rows began, and its outcome was never recorded. */
  interrupted: boolean;
}

/** Where alerts go when their own lane fails them, and who is told of that. */
export interface Diversion {
  fallback: Target[];
  trouble: Change;
}

export type Outcome =
  | ({ status: "sent" } & Receipt)
  | { status: "skipped"; detail: string }
  | { status: "failed"; detail: string; diversion: Diversion }
  | {
      status: "pending";
      detail: string;
      scope: "recipient" | "transport";
      diversion?: Diversion;
      pause?: { transport: string; ms: number };
    };

/** The queue of alerts as a worker sees it. It lives in PostgreSQL, and in memory while that is out of reach. */
export interface Outbox {
  /** Every lane with something waiting, oldest first, and the time by the outbox's own clock. */
  lanes(): Promise<{ now: number; lanes: Lane[] }>;
  /** Takes one send from the transport's rate limit and gives 0, or gives the time to wait. */
  admit(transport: Transport): Promise<number>;
  claim(lane: Lane, limit: number): Promise<Claim | undefined>;
  renew(claim: Claim): Promise<void>;
  /** Never rejects: an outcome that cannot be stored now is stored before the next claim. */
  settle(claim: Claim, outcome: Outcome): Promise<void>;
  divert(lane: Address, diversion: Diversion): Promise<void>;
}

export const laneKey = ({ action, recipient }: Address) => JSON.stringify([action, recipient]);

export function rowKey(row: Pick<OutboxRow, "incidentId" | "action" | "recipient" | "kind" | "sequence">): string {
  return JSON.stringify([row.incidentId, row.action, row.recipient, row.kind, row.sequence]);
}

/** The same rows always make the same delivery. */
export function deliveryIdOf(rowKeys: string[]): string {
  return createHash("sha256").update(rowKeys.join()).digest("hex").slice(0, 32);
}

/** Lower-case hex, as mail systems may change the case of an address. */
export const newReplyToken = () => randomBytes(16).toString("hex");

export const isWaiting = ({ status }: OutboxRow) => status === "pending" || status === "sending";
