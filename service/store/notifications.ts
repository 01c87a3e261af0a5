import type { AlertKind } from "../alerting/incident.ts";
import type { Notice } from "../alerting/notice.ts";
import { DELIVERY_TROUBLE } from "../alerting/trouble.ts";
import type { DeliveryRecord } from "../outbox/outbox.ts";
import { QUEUED_AT } from "./cases/read.ts";
import type { Sql } from "./database.ts";
import { deliveryTrails, type TrailStep } from "./feedback/reports.ts";
import { WAITING } from "./outbox/claim.ts";

/** Beyond this many, an incident's oldest reminders are left out. */
const MOST_NOTIFICATIONS = 200;

/** One alert of an incident to one recipient, and what became of it. */
export interface Notification extends Pick<Notice, "action" | "recipient" | "status" | "fallbackFor" | "deliveryId"> {
  kind: AlertKind;
  queuedAt: number;
  attempts: number;
  attemptedAt?: number;
  /** The server's answer, the error, or a command's output. */
  detail?: string;
  /** What the mail provider has reported since. */
  feedback: TrailStep[];
}

export type PastDelivery = Omit<DeliveryRecord, "replyToken" | "providerId"> & Pick<Notification, "feedback">;

/** Oldest first. */
export async function notificationsOf(sql: Sql, incidentId: string): Promise<Notification[]> {
  // To the outbox an alert that bounced has failed. Here it was accepted, and its feedback tells the rest.
  const rows = await sql.query<Omit<Notification, "feedback">>(
    `SELECT o.action, o.recipient, o.kind, CASE WHEN d.status = 'sent' THEN d.status ELSE o.status END AS status,
       fallback_for AS "fallbackFor", created_at AS "queuedAt",
       delivery_id AS "deliveryId", coalesce(attempts, 0) AS attempts, attempted_at AS "attemptedAt", detail
     FROM (SELECT * FROM outbox WHERE incident_id = $1 ORDER BY kind = 'reminder', id DESC LIMIT $2) AS o
     LEFT JOIN deliveries d ON d.id = o.delivery_id ORDER BY o.id`,
    [incidentId, MOST_NOTIFICATIONS],
  );
  return withFeedback(sql, rows, ({ deliveryId }) => deliveryId);
}

/** Newest first. */
export async function latestDeliveries(sql: Sql, limit: number): Promise<PastDelivery[]> {
  const rows = await sql.query<Omit<PastDelivery, "feedback">>(
    `SELECT id, action, recipient, status, attempts, attempted_at AS "attemptedAt", detail
     FROM deliveries ORDER BY attempted_at DESC LIMIT $1`,
    [limit],
  );
  return withFeedback(sql, rows, ({ id }) => id);
}

/** The secret and the recipient of a message, and the incidents that it told of. */
export async function findDelivery(sql: Sql, id: string) {
  const [found] = await sql.query<
    Pick<DeliveryRecord, "replyToken" | "action" | "recipient"> & { incidentIds: string[] }
  >(
    `SELECT reply_token AS "replyToken", action, recipient,
       ARRAY(SELECT DISTINCT incident_id::text FROM outbox WHERE delivery_id = $1) AS "incidentIds"
     FROM deliveries WHERE id = $1`,
    [id],
  );
  return found;
}

/** The alerts that wait, by action, and since when in shared time. */
export function outboxBacklog(sql: Sql): Promise<{ action: string; waiting: number; oldestAt: number }[]> {
  return sql.query(
    `SELECT action, count(*) AS waiting, min(${QUEUED_AT}) AS "oldestAt" FROM outbox o WHERE ${WAITING} GROUP BY action`,
  );
}

/** The actions whose latest attempt failed, and about which no trouble is open yet. */
export function unreportedFailures(sql: Sql): Promise<{ action: string; error: string }[]> {
  return sql.query(
    `SELECT DISTINCT ON (action) action, last_error AS error FROM lanes l
     WHERE failed_attempts > 0
       AND EXISTS (SELECT FROM outbox o WHERE (o.action, o.recipient) = (l.action, l.recipient) AND ${WAITING})
       AND NOT EXISTS (
         SELECT FROM incidents WHERE closed_at IS NULL AND test IN ($1 || action, $1 || action || ':' || recipient))
     ORDER BY action, last_attempt_at DESC NULLS LAST`,
    [DELIVERY_TROUBLE],
  );
}

/** When each action last got a message out, by the calendar. */
export async function lastSentByAction(sql: Sql): Promise<Map<string, number>> {
  const rows = await sql.query<{ action: string; at: number }>(
    "SELECT action, max(last_sent_at) AS at FROM lanes WHERE last_sent_at IS NOT NULL GROUP BY action",
  );
  const toCalendar = sql.clock.now() - sql.clock.shared();
  return new Map(rows.map(({ action, at }) => [action, at + toCalendar]));
}

/** Ends the pause between two attempts, for recipients who have just been reached. */
export async function retryNow(sql: Sql, action: string, recipients: string[]): Promise<void> {
  await sql.query(
    `UPDATE lanes SET last_attempt_at = NULL
     WHERE action = $1 AND recipient = ANY($2) AND failed_attempts > 0 AND claimed_until IS NULL`,
    [action, recipients],
  );
}

async function withFeedback<Row>(sql: Sql, rows: Row[], idOf: (row: Row) => string | undefined) {
  const ids = rows.flatMap((row) => idOf(row) ?? []);
  const steps = (await deliveryTrails(sql, ids)).filter(({ step }) => step !== "queued" && step !== "accepted");
  return rows.map((row) => ({ ...row, feedback: steps.filter(({ deliveryId }) => deliveryId === idOf(row)) }));
}
