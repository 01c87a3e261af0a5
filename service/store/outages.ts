import { spentIn, type Stretch, type Timeline } from "../schedule/uptime.ts";
import { at, milliseconds, type Sql } from "./database.ts";
import { timelines } from "./timeline.ts";

/** When a test was down. It holds none of the incident's words, which may name anything. */
export interface Outage {
  id: string;
  test: string;
  since: number;
  closedAt?: number;
  /** It did not end with its test being paused or removed. Absent while it lasts. */
  recovered?: boolean;
  /** As the reports count it, so without `maintenanceMs`. */
  downMs: number;
  maintenanceMs: number;
}

export interface OutageCounts {
  incidents: number;
  acknowledged: number;
  /** In all, from the opening of each that was acknowledged to its first acknowledgement. */
  toAcknowledgeMs: number;
}

/** The incidents of the tests `$1` that were open at some time after `$2`, but for those that maintenance covered whole. */
const OUTAGES = `(
  SELECT i.*, since FROM incidents i JOIN tests t ON t.name = i.test,
    LATERAL (SELECT ${at("(body->>'since')")} AS since, coalesce(closed_at, now()) AS until) AS lasted
  WHERE i.test = ANY($1) AND NOT stray AND until >= ${at("$2")} AND NOT coalesce(
    tstzrange(since, greatest(since, until), '[]') <@ (
      SELECT range_agg(tstzrange(began_at, ended_at, '[]')) FROM maintenance_periods
      WHERE ended_at >= since AND began_at <= until AND t.id = ANY(test_ids)),
    false)
) AS outages`;

/** Those that are open, and then the newest. */
export async function latestOutages(sql: Sql, tests: string[], from: number, limit: number): Promise<Outage[]> {
  const rows = await sql.query<Omit<Outage, "downMs" | "maintenanceMs">>(
    `SELECT id, test, since, closed_at AS "closedAt", close_reason <> 'removed' AS recovered
     FROM ${OUTAGES} ORDER BY closed_at IS NOT NULL, since DESC, id LIMIT $3`,
    [tests, from, limit],
  );
  if (rows.length === 0) return [];
  const whole = { from: Math.min(...rows.map(({ since }) => since)), to: sql.clock.now() };
  const pasts = await timelines(sql, [...new Set(rows.map(({ test }) => test))], whole);
  return rows
    .map((row) => ({ ...row, ...lengthOf({ from: row.since, to: row.closedAt ?? whole.to }, pasts.get(row.test)!) }))
    .filter(({ downMs, maintenanceMs }) => downMs > 0 || maintenanceMs === 0);
}

function lengthOf(outage: Stretch, past: Timeline): Pick<Outage, "downMs" | "maintenanceMs"> {
  const { downMs, maintenanceMs } = spentIn([outage], past)[0]!;
  // Version 0.1 kept no timeline.
  const isTimed = past.verdicts.some(({ from }) => from <= outage.from);
  return { downMs: isTimed ? downMs : outage.to - outage.from - maintenanceMs, maintenanceMs };
}

/** By test, of the outages that began in a stretch of time. A test that had none is left out. */
export async function countOutages(
  sql: Sql,
  tests: string[],
  { from, to }: Stretch,
): Promise<Map<string, OutageCounts>> {
  const rows = await sql.query<OutageCounts & { test: string }>(
    `SELECT test, count(*) AS incidents, count(first) AS acknowledged,
       sum(greatest(0, first - ${milliseconds("opened_at")})) AS "toAcknowledgeMs"
     FROM ${OUTAGES},
       LATERAL (SELECT coalesce((body#>>'{formerAcknowledgements,0,at}')::numeric, ${milliseconds("acknowledged_at")}) AS first) AS f
     WHERE since >= ${at("$2")} AND since < ${at("$3")} GROUP BY test`,
    [tests, from, to],
  );
  return new Map(rows.map(({ test, ...counts }) => [test, counts]));
}
