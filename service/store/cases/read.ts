import type { Case } from "../../alerting/notice.ts";
import type { StoredCase } from "../../outbox/ledger.ts";
import { milliseconds, type Sql } from "../database.ts";
import { INCIDENT } from "../incidents.ts";

/** Of the outbox row `o`. One that an earlier release wrote has only its time of creation. */
export const QUEUED_AT = "coalesce(o.queued_at, o.created_at)";

/** Of the incident `i`. Made of the rows' transaction ids, so no writer can forget to change it. */
export const STAMP = `(
  SELECT concat(i.xmin, ' ', count(*), ' ', sum(o.xmin::text::bigint)) FROM outbox o WHERE o.incident_id = i.id)`;

/** Of the incident `i`. Reminders can go on for months, and only the last two of an address say anything. */
const NOTICES = `(
  SELECT coalesce(json_strip_nulls(json_agg(json_build_object(
    'incidentId', incident_id, 'action', action, 'recipient', recipient, 'party', coalesce(party, recipient),
    'kind', kind, 'sequence', sequence, 'wantsReminders', wants_reminders, 'wantsRecovery', wants_recovery,
    'lapses', lapses, 'fallbackFor', fallback_for, 'status', status, 'version', version, 'deliveryId', delivery_id,
    'queuedAt', ${milliseconds(QUEUED_AT)}, 'attemptedAt', ${milliseconds("last_attempt_at")},
    'attempts', tries, 'refusals', refusals, 'bounced', bounced, 'problem', problem) ORDER BY id)), '[]')
  FROM (
    SELECT *, row_number() OVER (PARTITION BY action, recipient, kind, status = 'sent' ORDER BY sequence DESC) AS age
    FROM outbox WHERE incident_id = i.id
  ) AS o WHERE age <= 2)`;

/** Whose cases to read: those of a replica's tests and, for the steward, those that belong to no test. */
export interface Charge {
  replicaId: string;
  isSteward: boolean;
}

/** The unsettled cases whose stamp is not the known one, and which of the known ones are not in this charge any more. */
export async function readChangedCases(sql: Sql, { replicaId, isSteward }: Charge, known: Record<string, string>) {
  const rows = await sql.query<Partial<StoredCase> & { id: string }>(
    `WITH live AS (
       SELECT i.id, ${STAMP} AS stamp FROM incidents i LEFT JOIN tests t ON t.name = i.body->'test'->>'name'
       WHERE NOT i.settled AND (t.owner = $1 OR $2 AND (t.id IS NULL OR t.retired_at IS NOT NULL))
     ), changed AS (
       SELECT id, stamp FROM live FULL JOIN (SELECT key::uuid AS id, value FROM json_each_text($3)) AS known USING (id)
       WHERE stamp IS DISTINCT FROM value
     )
     SELECT changed.id, stamp, found.* FROM changed LEFT JOIN LATERAL (
       SELECT ${INCIDENT} AS incident, ${NOTICES} AS notices FROM incidents i WHERE i.id = changed.id AND stamp IS NOT NULL OFFSET 0
     ) AS found ON true ORDER BY changed.id`,
    [replicaId, isSteward, JSON.stringify(known)],
  );
  const cases = rows.filter((row): row is StoredCase & { id: string } => row.incident !== undefined);
  return { cases, goneIds: rows.filter(({ incident }) => !incident).map(({ id }) => id) };
}

export function readCases(sql: Sql, incidentIds: string[]): Promise<Case[]> {
  return sql.query(`SELECT ${INCIDENT} AS incident, ${NOTICES} AS notices FROM incidents i WHERE id = ANY($1)`, [
    incidentIds,
  ]);
}
