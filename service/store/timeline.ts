import type { Stretch, Timeline, Verdict } from "../schedule/uptime.ts";
import { at, milliseconds, type Sql } from "./database.ts";

/** A maintenance window that is open, with the tests that it covers. */
export interface OpenWindow {
  name: string;
  tests: string[];
  until: number;
}

/** By test, the part of its past that bears on a stretch of time. Nothing in it lies after `to`. */
export async function timelines(sql: Sql, tests: string[], { from, to }: Stretch): Promise<Map<string, Timeline>> {
  type Row = { name: string; until?: number; times: number[]; verdicts: Verdict[]; maintenance: Stretch[] };
  const rows = await sql.query<Row>(
    `WITH periods AS MATERIALIZED (SELECT * FROM maintenance_periods WHERE ended_at > ${at("$2")} AND began_at < ${at("$3")})
     SELECT t.name, coalesce(stands_until, started_at) AS until, v.*,
       (SELECT coalesce(json_agg(json_build_object('from', ${milliseconds("began_at")}, 'to', least(${milliseconds("ended_at")}, $3))), '[]')
        FROM periods WHERE t.id = ANY(test_ids)) AS maintenance
     FROM tests t LEFT JOIN latest_results ON test_id = id, LATERAL (
       SELECT coalesce(json_agg(${milliseconds("at")} ORDER BY at), '[]') AS times, coalesce(json_agg(verdict ORDER BY at), '[]') AS verdicts
       FROM verdicts WHERE test_id = t.id AND at < ${at("$3")}
         AND at >= (SELECT coalesce(max(at), ${at("$2")}) FROM verdicts WHERE test_id = t.id AND at <= ${at("$2")})
     ) AS v WHERE t.name = ANY($1)`,
    [tests, from, to],
  );
  const found = new Map(tests.map((name): [string, Timeline] => [name, { verdicts: [], maintenance: [] }]));
  for (const { name, until = to, times, verdicts, maintenance } of rows) {
    const endOf = (index: number) => times[index + 1] ?? Math.min(until, to);
    const stretches = verdicts.map((verdict, index) => ({ verdict, from: times[index]!, to: endOf(index) }));
    found.set(name, { verdicts: stretches, maintenance });
  }
  return found;
}

/** Says which windows are open from `time` on. Any other ends there, as when it is taken out of the config. */
export async function recordMaintenance(sql: Sql, time: number, windows: OpenWindow[]): Promise<void> {
  await sql.query(
    `WITH ended AS (UPDATE maintenance_periods SET ended_at = greatest(began_at, ${at("$1")}) WHERE ended_at > ${at("$1")})
     INSERT INTO maintenance_periods
     SELECT given.name, ARRAY(SELECT id FROM tests WHERE name = ANY(given.tests)), ${at("$1")}, ${at("until")}
     FROM json_to_recordset($2) AS given(name text, tests text[], until float8)`,
    [time, JSON.stringify(windows)],
  );
}
