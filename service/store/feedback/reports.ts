import type { EventKind, MailEvent } from "../../mail/event.ts";
import { type Rate, RATE_WINDOW_DAYS, rateOf } from "../../mail/rates.ts";
import type { Sql } from "../database.ts";

const WINDOW_START = `now() - interval '${RATE_WINDOW_DAYS} days'`;
const EVENT = `e.provider_id AS "providerId", e.recipient, e.kind, e.grade, e.at, e.reason, e.detail, e.sender, e.subject`;

/** Joins the events `e` to their deliveries `d`. Not by recipient: a bounce names the address that an alias led to. */
export const OF_DELIVERY = "(e.provider_id = d.provider_id OR e.delivery_id = d.id)";

export interface TrailStep {
  deliveryId: string;
  step: "queued" | EventKind;
  at: number;
  reason?: string;
  detail?: string;
}

/** What became of each of these messages, oldest step first: queued, accepted, and whatever SES has told us since. */
export function deliveryTrails(sql: Sql, deliveryIds: string[]): Promise<TrailStep[]> {
  return sql.query<TrailStep>(
    `SELECT "deliveryId", step, at, reason, detail FROM (
       SELECT delivery_id AS "deliveryId", 'queued' AS step, min(created_at) AS at, NULL AS reason, NULL AS detail, 0 AS stage
       FROM outbox WHERE delivery_id = ANY($1) GROUP BY delivery_id
       UNION ALL
       SELECT id, 'accepted', attempted_at, NULL, detail, 1 FROM deliveries WHERE id = ANY($1) AND status = 'sent'
       UNION ALL
       SELECT d.id, e.kind, e.at, e.reason, e.detail, 2 FROM deliveries d JOIN mail_events e ON ${OF_DELIVERY}
       WHERE d.id = ANY($1) AND e.kind <> 'accepted' AND e.grade <> 'harmless'
     ) AS steps ORDER BY "deliveryId", stage, at`,
    [deliveryIds],
  );
}

/** The bounce rate and the complaint rate, counted as AWS does: hard bounces only, and no mail to its simulator. */
export async function mailRates(sql: Sql): Promise<Rate[]> {
  const [{ sent = 0, bounces = 0, complaints = 0 } = {}] = await sql.query<Record<string, number>>(
    `SELECT count(*) AS sent, count(*) FILTER (WHERE bounced) AS bounces, count(*) FILTER (WHERE complained) AS complaints
     FROM (
       SELECT bool_or(kind = 'bounced' AND grade = 'hard') AS bounced, bool_or(kind = 'complained' AND grade = 'hard') AS complained
       FROM (
         SELECT provider_id, recipient, kind, grade FROM mail_events WHERE at > ${WINDOW_START} AND kind <> 'returned'
           -- Without a name from SES it went through another server, of whose mail we hear only what fails.
           AND provider_id IS DISTINCT FROM delivery_id
         UNION ALL
         SELECT provider_id, recipient, 'accepted', '' FROM deliveries WHERE attempted_at > ${WINDOW_START} AND provider_id IS NOT NULL
       ) AS known
       WHERE recipient NOT LIKE '%@simulator.amazonses.com'
       GROUP BY provider_id, recipient HAVING NOT bool_or(grade = 'listed')
     ) AS messages`,
  );
  return [rateOf("bounce", bounces, sent), rateOf("complaint", complaints, sent)];
}

/** Over the window of the rates, commonest first. */
export function bouncesByReason(sql: Sql): Promise<{ reason: string; count: number; hard: number }[]> {
  return sql.query(
    `SELECT reason, count(*), count(*) FILTER (WHERE grade <> 'soft') AS hard FROM mail_events
     WHERE kind = 'bounced' AND grade NOT IN ('harmless', '') AND at > ${WINDOW_START} GROUP BY reason ORDER BY 2 DESC, 1`,
  );
}

/** Over the window of the rates, so for a metric these are gauges. */
export function feedbackCounts(sql: Sql): Promise<{ kind: EventKind; count: number; lastAt: number }[]> {
  return sql.query(
    `SELECT kind, count(*), max(at) AS "lastAt" FROM mail_events
     WHERE at > ${WINDOW_START} AND grade <> 'harmless' GROUP BY kind ORDER BY kind`,
  );
}

/** The latest bounces and complaints of one address, newest first. */
export function bouncesOf(sql: Sql, address: string, limit: number): Promise<MailEvent[]> {
  return sql.query(
    `SELECT ${EVENT} FROM mail_events e WHERE recipient = $1 AND grade <> '' ORDER BY at DESC LIMIT $2`,
    [address, limit],
  );
}

/** Everything heard of one message that has no delivery of its own, oldest first. */
export function eventsOfMessage(sql: Sql, id: string, providerId: string | undefined): Promise<MailEvent[]> {
  return sql.query(`SELECT ${EVENT} FROM mail_events e WHERE delivery_id = $1 OR provider_id = $2 ORDER BY at`, [
    id,
    providerId,
  ]);
}
