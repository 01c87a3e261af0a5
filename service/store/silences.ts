import type { Silence } from "../alerting/silence.ts";
import { at, milliseconds, type Sql } from "./database.ts";

/** One that 0.1 stored has only its end by the calendar. */
const LASTS_UNTIL = "coalesce(lasts_until, ends_at + (SELECT offset_ms FROM shared_clock) * interval '1 ms')";

export const SILENCE = `id, tests, tags, reason, created_by AS "createdBy", ${milliseconds("created_at")} AS "createdAt",
  ${milliseconds("ends_at")} AS "endsAt", ${milliseconds(LASTS_UNTIL)} AS "lastsUntil"`;

/** It ends at its time or after its length, whichever comes first. */
export const inForce = (shared: string) => `ends_at > now() AND ${LASTS_UNTIL} > ${at(shared)}`;

export async function addSilence(
  sql: Sql,
  silence: Omit<Silence, "id" | "createdAt" | "lastsUntil">,
): Promise<Silence> {
  const { tests, tags, reason, createdBy, endsAt } = silence;
  const [added] = await sql.query<Silence>(
    `INSERT INTO silences (tests, tags, reason, created_by, ends_at, lasts_until)
     VALUES ($1, $2, $3, $4, ${at("$5")}, ${at("$6")}) RETURNING ${SILENCE}`,
    [tests, tags, reason, createdBy, endsAt, endsAt - sql.clock.now() + sql.clock.shared()],
  );
  return added!;
}

/** Ends it now, by both clocks and for a replica that lags too, and gives it if it was still in force. */
export async function endSilence(sql: Sql, id: string): Promise<Silence | undefined> {
  const [ended] = await sql.query<Silence & { wasInForce: boolean }>(
    `UPDATE silences SET ends_at = least(ends_at, now()), lasts_until = least(lasts_until, ${at("$2")} - interval '1 minute')
     FROM (SELECT ${inForce("$2")} AS "wasInForce" FROM silences WHERE id = $1) AS before
     WHERE id = $1 RETURNING ${SILENCE}, "wasInForce"`,
    [id, sql.clock.shared()],
  );
  return ended?.wasInForce ? ended : undefined;
}

export function activeSilences(sql: Sql): Promise<Silence[]> {
  return sql.query(`SELECT ${SILENCE} FROM silences WHERE ${inForce("$1")} ORDER BY ends_at`, [sql.clock.shared()]);
}
