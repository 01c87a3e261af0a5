import { DELIVERY_TROUBLE } from "../../alerting/trouble.ts";
import type { Suppression } from "../../mail/suppression.ts";
import type { Sql } from "../database.ts";

const SOFT_BOUNCES = 3;
const SOFT_SUPPRESSION = "24 hours";
/** Any number that all versions agree on. */
const FEEDBACK_LOCK = 0x57_50_46_42;

const SUPPRESSION = "address, reason, detail, since, until";
const IN_FORCE = "(until IS NULL OR until > now())";
/** For an event `e`. */
const NOT_LIFTED = "NOT EXISTS (SELECT FROM suppression_lifts l WHERE l.address = e.recipient AND l.at >= e.at)";

/** A server may take a message and bounce it afterwards, so its delivery event alone proves nothing. */
const BOUNCED_AFTER_ALL = `EXISTS (
  SELECT FROM mail_events b WHERE (b.provider_id, b.recipient, b.kind) = (e.provider_id, e.recipient, 'bounced')
  AND b.grade <> 'harmless')`;

/** Transactions that change the list take turns: two that each brought a soft bounce would both miscount. */
export async function lockFeedback(sql: Sql): Promise<void> {
  await sql.query("SELECT pg_advisory_xact_lock($1)", [FEEDBACK_LOCK]);
}

/** Those of these bare addresses that are suppressed now. */
export function findSuppressions(sql: Sql, addresses: string[]): Promise<Suppression[]> {
  return sql.query(`SELECT ${SUPPRESSION} FROM suppressions WHERE address = ANY($1) AND ${IN_FORCE}`, [
    addresses.map((address) => address.toLowerCase()),
  ]);
}

/** By address. `after` is the last address of the page before. */
export function listSuppressions(sql: Sql, page: { limit: number; after?: string }): Promise<Suppression[]> {
  return sql.query(
    `SELECT ${SUPPRESSION} FROM suppressions WHERE address > $1 AND ${IN_FORCE} ORDER BY address LIMIT $2`,
    [page.after ?? "", page.limit],
  );
}

export async function countSuppressions(sql: Sql): Promise<number> {
  const [row] = await sql.query<{ count: number }>(`SELECT count(*) FROM suppressions WHERE ${IN_FORCE}`);
  return row?.count ?? 0;
}

/** To be run in a transaction. An entry without an end is left as it is. Gives those that it wrote. */
export async function addSuppressions(sql: Sql, entries: Suppression[]): Promise<Suppression[]> {
  await lockFeedback(sql);
  return sql.query(
    `INSERT INTO suppressions
     SELECT DISTINCT ON (address) address, reason, detail, to_timestamp(since / 1000), to_timestamp(until / 1000)
     FROM jsonb_to_recordset($1) AS given(address text, reason text, detail text, since float8, until float8)
     ORDER BY address, until DESC, since
     ON CONFLICT (address) DO UPDATE
     SET reason = excluded.reason, detail = excluded.detail, since = excluded.since, until = excluded.until
     WHERE suppressions.until < coalesce(excluded.until, 'infinity') RETURNING ${SUPPRESSION}`,
    [JSON.stringify(entries)],
  );
}

/**
 * To be run in a transaction. Gives the address a clean slate, ends its troubles and has what it missed of open
 * incidents sent now. Says whether it was suppressed.
 */
export async function removeSuppression(sql: Sql, address: string): Promise<boolean> {
  await lockFeedback(sql);
  const [removed] = await sql.query<{ inForce: boolean }>(
    `WITH lifted AS (
       -- SES's clock may be ahead of ours.
       INSERT INTO suppression_lifts SELECT $1, greatest(now(), max(at)) FROM mail_events WHERE recipient = $1
       ON CONFLICT (address) DO UPDATE SET at = excluded.at
     ), trusted AS (DELETE FROM bouncing_lanes WHERE recipient = $1),
     ended AS (
       UPDATE incidents SET closed_at = now(), close_reason = 'recovered'
       WHERE closed_at IS NULL AND starts_with(test, $2) AND right(test, length($1) + 1) = ':' || $1
     ), due AS (
       UPDATE outbox SET last_attempt_at = NULL, problem = NULL, version = version + 1
       WHERE incident_id IN (SELECT id FROM incidents WHERE NOT settled) AND recipient = $1 AND status = 'failed'
     )
     DELETE FROM suppressions WHERE address = $1 RETURNING ${IN_FORCE} AS "inForce"`,
    [address, DELIVERY_TROUBLE],
  );
  return removed?.inForce ?? false;
}

/** Suppresses those of these addresses that have a hard bounce or a complaint. The earliest is the one on record. */
export function suppressForGood(sql: Sql, addresses: string[]): Promise<Suppression[]> {
  return sql.query(
    `INSERT INTO suppressions
     SELECT DISTINCT ON (recipient) recipient, CASE kind WHEN 'bounced' THEN 'bounce' ELSE 'complaint' END,
       concat_ws(': ', reason, detail), at, NULL::timestamptz
     FROM mail_events e WHERE recipient = ANY($1) AND grade IN ('hard', 'listed') AND ${NOT_LIFTED}
     ORDER BY recipient, at, kind, provider_id
     ON CONFLICT (address) DO UPDATE
     SET reason = excluded.reason, detail = excluded.detail, since = excluded.since, until = NULL
     WHERE suppressions.until IS NOT NULL OR suppressions.reason <> 'manual' AND excluded.since < suppressions.since
     RETURNING ${SUPPRESSION}`,
    [addresses],
  );
}

/** Counts anew from the stored events instead of keeping a counter, so the order in which they came cannot matter. */
export async function recountSoftBounces(sql: Sql, addresses: string[]): Promise<Suppression[]> {
  return sql.query(
    `WITH last_delivered AS MATERIALIZED (
       SELECT address, greatest((
         SELECT at FROM mail_events e WHERE recipient = address AND kind = 'delivered' AND NOT ${BOUNCED_AFTER_ALL}
         ORDER BY at DESC LIMIT 1
       ), (
         -- Only SES reports deliveries. Another server's message has arrived if it has not bounced for a while.
         SELECT attempted_at FROM deliveries d
         WHERE (recipient, status) = (address, 'sent') AND provider_id IS NULL AND attempted_at < now() - interval '15 minutes'
           AND NOT EXISTS (SELECT FROM mail_events WHERE delivery_id = d.id)
         ORDER BY attempted_at DESC LIMIT 1
       )) AS at FROM unnest($1::text[]) AS address
     ), due AS (
       SELECT address, (array_agg(concat_ws(': ', reason, detail) ORDER BY e.at DESC, provider_id))[1] AS detail,
         max(e.at) AS since, max(received_at) + interval '${SOFT_SUPPRESSION}' AS until
       FROM last_delivered d JOIN mail_events e ON e.recipient = address AND e.at > coalesce(d.at, '-infinity')
       WHERE grade = 'soft' AND ${NOT_LIFTED} GROUP BY address HAVING count(*) >= ${SOFT_BOUNCES}
     ), reset AS (
       DELETE FROM suppressions WHERE address = ANY($1) AND reason = 'soft-bounce' AND address NOT IN (SELECT address FROM due)
     )
     INSERT INTO suppressions SELECT address, 'soft-bounce', detail, since, until FROM due WHERE until > now()
     ON CONFLICT (address) DO UPDATE
     SET reason = excluded.reason, detail = excluded.detail, since = excluded.since, until = excluded.until
     WHERE suppressions.reason = 'soft-bounce' OR suppressions.until < excluded.until
     RETURNING ${SUPPRESSION}`,
    [addresses],
  );
}
