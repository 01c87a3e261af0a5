import type { Address } from "../../alerting/notice.ts";
import type { Sql } from "../database.ts";
import { unsettle } from "../incidents.ts";
import { OF_DELIVERY } from "./reports.ts";

/** A message that the provider has not got rid of yet. */
export interface Delay extends Address {
  deliveryId: string;
  detail: string;
  sentAt: number;
  /** The same in shared time. */
  since: number;
}

export async function noteDelay(sql: Sql, deliveryId: string, detail: string): Promise<void> {
  await sql.query("UPDATE outbox SET delay = $2 WHERE delivery_id = $1 AND status = 'sent'", [deliveryId, detail]);
}

/** Ends the delays of the messages that have arrived since, and gives the others that have not been flagged. */
export function reviewDelays(sql: Sql): Promise<Delay[]> {
  return sql.query(
    `WITH ended AS (
       UPDATE outbox o SET delay = NULL, problem = NULL, version = version + 1 FROM deliveries d
       WHERE o.delay IS NOT NULL AND d.id = o.delivery_id AND (
         SELECT max(at) FILTER (WHERE kind = 'delivered') >= min(at) FILTER (WHERE kind = 'delayed')
         FROM mail_events e WHERE ${OF_DELIVERY})
       RETURNING o.id
     )
     SELECT DISTINCT d.id AS "deliveryId", d.action, d.recipient, delay AS detail, d.attempted_at AS "sentAt",
       coalesce(last_attempt_at, d.attempted_at) AS since
     FROM outbox o JOIN deliveries d ON d.id = o.delivery_id
     WHERE delay IS NOT NULL AND problem IS NULL AND o.id NOT IN (TABLE ended) ORDER BY 1`,
  );
}

export async function flagDelay(sql: Sql, deliveryId: string, problem: string): Promise<void> {
  const flagged = await sql.query<{ id: string }>(
    `UPDATE outbox SET problem = $2, version = version + 1 WHERE delivery_id = $1 AND delay IS NOT NULL
     RETURNING incident_id AS id`,
    [deliveryId, problem],
  );
  await unsettle(
    sql,
    flagged.map(({ id }) => id),
  );
}
