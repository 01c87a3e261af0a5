import type { Silence } from "../alerting/silence.ts";
import type { ClockReading } from "../base/shared-clock.ts";
import { at, milliseconds, type Sql } from "./database.ts";
import { RENEWED_AT, type ReplicaRow } from "./replicas.ts";
import type { RunRequest } from "./run-requests.ts";
import { inForce, SILENCE } from "./silences.ts";

/** What others have done, and the time. */
export interface Survey extends ClockReading {
  replicas: ReplicaRow[];
  silences: Silence[];
  /** The tests of this replica that someone wants run. */
  runRequests: RunRequest[];
}

/** One statement, since every replica asks this every second. */
export async function survey(sql: Sql, replicaId?: string): Promise<Survey> {
  const [found] = await sql.query<Survey>(
    `SELECT clock_timestamp() AS wall, offset_ms AS offset, greatest(latest, (SELECT max(renewed_at) FROM replicas)) AS latest,
       (SELECT coalesce(json_agg(q), '[]') FROM (
          SELECT test, run_requests.xmin::text AS stamp FROM run_requests JOIN tests ON name = test
          WHERE owner = $1 ORDER BY test) AS q) AS "runRequests",
       (SELECT coalesce(json_agg(s), '[]') FROM (SELECT ${SILENCE} FROM silences WHERE ${inForce("$2")} ORDER BY ends_at, id) AS s) AS silences,
       (SELECT coalesce(json_strip_nulls(json_agg(r)), '[]') FROM (
          SELECT id, ${milliseconds("published_at")} AS "publishedAt", ${milliseconds(RENEWED_AT)} AS "renewedAt", report
          FROM replicas ORDER BY id) AS r) AS replicas
     FROM shared_clock`,
    [replicaId, sql.clock.shared()],
  );
  return found!;
}

/** After a step back, the ends of silences move with the calendar, so that they show when they will really end. */
export async function storeClockOffset(sql: Sql, offset: number): Promise<void> {
  await sql.query(
    `WITH moved AS (
       UPDATE silences SET ends_at = lasts_until - $1 * interval '1 ms'
       WHERE ends_at > now() AND ends_at > lasts_until - $1 * interval '1 ms'
     )
     UPDATE shared_clock SET offset_ms = $1, latest = ${at("$2")}`,
    [offset, sql.clock.shared()],
  );
}
