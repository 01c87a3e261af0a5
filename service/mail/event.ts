/** `returned` is a probe that came back as received mail. `other` is an event type newer than this code. */
export type EventKind =
  | "accepted"
  | "delivered"
  | "delayed"
  | "bounced"
  | "complained"
  | "rejected"
  | "opened"
  | "clicked"
  | "subscription"
  | "returned"
  | "other";

/**
 * How much a bounce or a complaint says against the address.
 * - `hard`: do not write there again.
 * - `listed`: the same, but SES knew and sent nothing, so it does not count toward a rate.
 * - `soft`: this message did not arrive; the next may.
 * - `harmless`: an automatic reply, a `not-spam` report, or a report of failed authentication.
 */
export type Grade = "hard" | "listed" | "soft" | "harmless" | "";

/** One thing that happened to one message on its way to one recipient. */
export interface MailEvent {
  /** SES's id of the message. */
  providerId: string;
  /** Bare, and in lower case. */
  recipient: string;
  kind: EventKind;
  grade: Grade;
  at: number;
  /** Our id of the message, when the event carries it. */
  deliveryId?: string;
  /** The bounce decoder's reason, or the type of a complaint. */
  reason?: string;
  /** The remote server's words. */
  detail?: string;
  sender?: string;
  subject?: string;
}

/** A message that will never make sense, however often it is tried. */
export class UnreadableError extends Error {
  override name = "UnreadableError";
}

/** A report of failed authentication (RFC 6591) is a server's word on our DNS records, not the recipient's wish. */
export function isHarmlessReport(feedbackType = ""): boolean {
  return /^(not-spam|auth-failure)$/i.test(feedbackType);
}

export function suppresses({ grade }: MailEvent): boolean {
  return grade === "hard" || grade === "listed";
}

export function meansUndelivered({ kind, grade }: MailEvent): boolean {
  return kind === "rejected" || grade === "listed" || (kind === "bounced" && grade !== "harmless");
}
