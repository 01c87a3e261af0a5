import type { Address } from "../../alerting/notice.ts";
import { deliveryTroubleName, type Trouble } from "../../alerting/trouble.ts";
import type { MailEvent } from "../../mail/event.ts";
import type { Sql } from "../database.ts";
import { closeIncidents, openTrouble, unsettle } from "../incidents.ts";
import { OF_DELIVERY } from "./reports.ts";

/** Events wait so long for their delivery to be stored. Those of other applications' mail never find one. */
const MATCH_WITHIN = "1 hour";
/** SES gives up on a message, and says so, after 14 hours. */
const NO_NEWS_IS_GOOD_NEWS = "1 day";
/** For a recipient whose server has taken a message before and bounced it afterwards. */
const LATE_BOUNCE = "15 minutes";

interface HinderedDelivery extends Address, Pick<MailEvent, "kind" | "reason" | "detail"> {
  id: string;
  sentAt: number;
  /** The recipient, or an address to which the recipient's server passed the message on. */
  failedAt: string;
}

/** Gives each bounced or delayed delivery once. One that is still being settled is left for later, as its worker would undo ours. */
export function takeHinderedDeliveries(sql: Sql): Promise<HinderedDelivery[]> {
  return sql.query(
    `UPDATE mail_events e SET awaits_diversion = false FROM deliveries d
     WHERE e.awaits_diversion AND e.received_at > now() - interval '${MATCH_WITHIN}' AND d.status = 'sent' AND ${OF_DELIVERY}
     RETURNING d.id, d.action, d.recipient, d.attempted_at AS "sentAt", e.kind, e.reason, e.detail, e.recipient AS "failedAt"`,
  );
}

export async function markBounced(sql: Sql, deliveryId: string, problem: string): Promise<void> {
  const bounced = await sql.query<{ id: string }>(
    `UPDATE outbox SET status = 'failed', bounced = true, problem = $2, delay = NULL, version = version + 1
     WHERE delivery_id = $1 AND status = 'sent' RETURNING incident_id AS id`,
    [deliveryId, problem],
  );
  await unsettle(
    sql,
    bounced.map(({ id }) => id),
  );
}

/** Opens the address's trouble, and keeps it open until a message sent after `since` is known to have arrived. */
export async function markBouncing(sql: Sql, address: Address, since: number, trouble: Trouble): Promise<void> {
  await sql.query(
    `INSERT INTO bouncing_lanes VALUES ($1, $2, to_timestamp($3 / 1000.0))
     ON CONFLICT (action, recipient) DO UPDATE SET since = greatest(bouncing_lanes.since, excluded.since)`,
    [address.action, address.recipient, Math.ceil(since) + 1],
  );
  await openTrouble(sql, trouble);
}

/** Closes the trouble of each bouncing address that a later message has reached, and gives their number. */
export async function closeMendedLanes(sql: Sql): Promise<number> {
  const mended = await sql.query<Address>(
    `DELETE FROM bouncing_lanes l
     WHERE NOT EXISTS (SELECT FROM suppressions WHERE address = l.recipient AND coalesce(until > now(), true))
       AND EXISTS (
         SELECT FROM deliveries d
         WHERE (d.action, d.recipient, d.status) = (l.action, l.recipient, 'sent') AND d.attempted_at > l.since
           AND NOT EXISTS (SELECT FROM outbox WHERE delivery_id = d.id AND status = 'failed')
           AND (d.attempted_at < now() - interval '${NO_NEWS_IS_GOOD_NEWS}' OR EXISTS (
             SELECT FROM mail_events e WHERE ${OF_DELIVERY} AND e.kind = 'delivered'
               AND (e.received_at < now() - interval '${LATE_BOUNCE}' OR NOT EXISTS (
                 SELECT FROM mail_events taken JOIN mail_events later USING (provider_id)
                 WHERE (taken.recipient, taken.kind, later.kind) = (l.recipient, 'delivered', 'bounced') AND later.grade <> 'harmless')))))
     RETURNING action, recipient`,
  );
  if (mended.length > 0) await closeIncidents(sql, mended.map(deliveryTroubleName), "recovered");
  return mended.length;
}
