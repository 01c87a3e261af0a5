import type { AlertKind, Incident } from "./incident.ts";

/** One recipient of one action: the unit that has its own queue and its own delivery state. */
export interface Address {
  action: string;
  recipient: string;
}

export interface Target extends Address {
  /** Who is behind the address, whatever the action is called: a mail address, or a digest of a webhook's settings. */
  party: string;
  wantsReminders: boolean;
  wantsRecovery: boolean;
}

/** One alert for one address: a row of the outbox. An incident has at most one per address, kind and sequence. */
export interface Notice extends Target {
  incidentId: string;
  kind: AlertKind;
  sequence: number;
  /** It depends on something that may not last: an escalation on nobody acknowledging, a recovery on its failure. */
  lapses: boolean;
  /** The action that it stands in for. */
  fallbackFor?: string;
  status: "pending" | "sending" | "sent" | "failed" | "skipped";
  /** Grows with every change, so that a decision made on an old reading has no effect. */
  version: number;
  /** Both in shared time. */
  queuedAt: number;
  attemptedAt?: number;
  /** The latest attempt. */
  deliveryId?: string;
  attempts: number;
  /** The attempts that certainly did not arrive. */
  refusals: number;
  /** It was taken, and came back. */
  bounced: boolean;
  /** Why it cannot be counted on: it is overdue, was refused, bounced, or is held up on its way. */
  problem?: string;
}

/** An incident, with all that has been said or is about to be said of it. */
export interface Case {
  incident: Incident;
  notices: Notice[];
}

/** A mail address has no line break. */
export const addressKey = ({ action, recipient }: Address) => `${action}\n${recipient}`;

export function noticeKey(notice: Pick<Notice, "incidentId" | "action" | "recipient" | "kind" | "sequence">): string {
  return JSON.stringify([notice.incidentId, notice.action, notice.recipient, notice.kind, notice.sequence]);
}

export const sameAddress = (a: Address, b: Address) => a.action === b.action && a.recipient === b.recipient;

export const isWaiting = ({ status }: Pick<Notice, "status">) => status === "pending" || status === "sending";

/** An attempt that broke off may have arrived all the same. */
export const mayHaveArrived = ({ attempts, refusals, bounced }: Notice) => attempts > refusals && !bounced;
