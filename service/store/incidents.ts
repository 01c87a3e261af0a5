import type { Incident } from "../alerting/incident.ts";
import { incidentOfTrouble, type Trouble } from "../alerting/trouble.ts";
import { subjectOf } from "../alerting/warning.ts";
import { type Sql, toJsonb } from "./database.ts";

/** An incident without its evidence, from the table under the alias `i`. */
export const INCIDENT = `i.body || jsonb_strip_nulls(jsonb_build_object(
  'closedAt', round(extract(epoch FROM i.closed_at) * 1000), 'closeReason', i.close_reason, 'stray', nullif(i.stray, false),
  'acknowledgedAt', round(extract(epoch FROM i.acknowledged_at) * 1000), 'acknowledgedBy', i.acknowledged_by))`;

const GIVEN = `jsonb_to_recordset($1)
  AS given(id uuid, test text, "openedAt" float8, "closedAt" float8, "closeReason" text, body jsonb, evidence jsonb)`;
const INSERT = "INSERT INTO incidents AS kept (id, test, opened_at, closed_at, close_reason, body, evidence, stray)";
const VALUES = `id, test, to_timestamp("openedAt" / 1000), to_timestamp("closedAt" / 1000), "closeReason", body, evidence`;
const revisionOf = (table: string) => `coalesce((${table}.body->>'revision')::integer, 0)`;
const IS_WORSE = `${revisionOf("excluded")} > ${revisionOf("kept")}`;

/** Acknowledgements come from people, through any replica, so the one that runs the test never writes them. */
function toRows(incidents: Incident[]): string {
  const rows = incidents.map(({ closedAt, closeReason, evidence, ...rest }) => {
    // A replica of 0.1 cannot take over an incident without `announcements`.
    const body = { announcements: [], ...rest, acknowledgedAt: undefined, acknowledgedBy: undefined, stray: undefined };
    return { id: rest.id, test: subjectOf(rest), openedAt: rest.openedAt, closedAt, closeReason, body, evidence };
  });
  return toJsonb(rows);
}

/**
 * Closed ones first, so that one closes before the next of its test opens. A second open one is stored as a stray, as
 * refusing it would hold up every later commit. A new revision ends the acknowledgement, whenever that was given.
 * The stored test stays, as it may have been renamed meanwhile.
 */
export async function saveIncidents(sql: Sql, incidents: Incident[]): Promise<void> {
  if (incidents.length === 0) return;
  await sql.query(
    `WITH given AS (SELECT * FROM ${GIVEN})
     ${INSERT} SELECT ${VALUES}, "closedAt" IS NULL AND (
       row_number() OVER (PARTITION BY test, "closedAt" ORDER BY "openedAt") > 1 OR EXISTS (
         SELECT FROM incidents rival WHERE rival.test = given.test AND rival.id <> given.id AND rival.closed_at IS NULL
           AND NOT rival.stray AND rival.id NOT IN (SELECT id FROM given WHERE "closedAt" IS NOT NULL)))
     FROM given ORDER BY "closedAt" IS NULL, "openedAt"
     ON CONFLICT (id) DO UPDATE SET body = excluded.body || jsonb_build_object('test', kept.body->'test'), settled = false,
       closed_at = coalesce(kept.closed_at, excluded.closed_at), close_reason = coalesce(kept.close_reason, excluded.close_reason),
       acknowledged_at = CASE WHEN NOT ${IS_WORSE} THEN kept.acknowledged_at END,
       acknowledged_by = CASE WHEN NOT ${IS_WORSE} THEN kept.acknowledged_by END`,
    [toRows(incidents)],
  );
}

/** Any replica may do this, as often as it likes. */
export async function openTrouble(sql: Sql, trouble: Trouble): Promise<void> {
  await sql.query(
    `${INSERT} SELECT ${VALUES}, false FROM ${GIVEN}
     WHERE NOT EXISTS (SELECT FROM incidents WHERE test = given.test AND closed_at IS NULL) ON CONFLICT DO NOTHING`,
    [toRows([incidentOfTrouble(trouble, sql.clock)])],
  );
}

/** Closes the open incidents of these tests or troubles. */
export async function closeIncidents(sql: Sql, names: string[], reason: Incident["closeReason"]): Promise<void> {
  await sql.query(
    "UPDATE incidents SET closed_at = to_timestamp($3 / 1000.0), close_reason = $2 WHERE test = ANY($1) AND closed_at IS NULL",
    [names, reason, sql.clock.now()],
  );
}

/** Has these looked at again, though they were thought to be over and done with. */
export async function unsettle(sql: Sql, incidentIds: string[]): Promise<void> {
  if (incidentIds.length > 0) await sql.query("UPDATE incidents SET settled = false WHERE id = ANY($1)", [incidentIds]);
}

/** Stops the reminders and escalations of those that are open, and gives them. The first to acknowledge is kept. */
export async function acknowledge(sql: Sql, incidentIds: string[], by: string): Promise<Incident[]> {
  const rows = await sql.query<{ incident: Incident }>(
    `WITH acknowledged AS (
       UPDATE incidents i
       SET acknowledged_at = coalesce(acknowledged_at, now()), acknowledged_by = coalesce(acknowledged_by, $2)
       WHERE closed_at IS NULL AND test IN (SELECT test FROM incidents WHERE id = ANY($1) AND closed_at IS NULL)
       RETURNING id, ${INCIDENT} AS incident
     ), lapsed AS (
       -- The replica that has the incident would take these back too, but perhaps a moment too late.
       DELETE FROM outbox WHERE incident_id IN (SELECT id FROM acknowledged) AND lapses AND status = 'pending' AND tries = 0
     )
     SELECT incident FROM acknowledged WHERE id = ANY($1)`,
    [incidentIds, by],
  );
  return rows.map(({ incident }) => incident);
}
