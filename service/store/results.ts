import { HOUR, MINUTE } from "../base/duration.ts";
import type { RunResult } from "../checks/result.ts";
import type { Sql } from "./database.ts";

export interface StoredResult extends Pick<RunResult, "status" | "startedAt" | "durationMs" | "message" | "failures"> {
  test: string;
  /** When the next run will be overdue, and this one says nothing any more. */
  standsUntil: number;
}

/** How far the clocks of replicas may differ. */
const CLOCK_SKEW = MINUTE;

/** Select from `results` or `result_batches` to get a row per result, and turn such rows back into arrays. */
export const UNPACK = `unnest(starts) AS started_at, unnest(durations) AS duration_ms, unnest(outcomes) AS ok,
  unnest(messages) AS message`;
export const PACK = "array_agg(started_at), array_agg(duration_ms), array_agg(ok), array_agg(message)";

/** The results of the last minutes, which are not yet in `results` or the roll-ups. */
export const BATCHED = `(SELECT unnest(test_ids) AS test_id, ${UNPACK}, timed FROM result_batches)`;

/** The start of the period that holds a time, in UTC whatever the server's time zone. */
export const periodOf = (time: string, lengthMs: number) => `date_bin('${lengthMs} ms', ${time}, timestamptz 'epoch')`;

const VERDICT =
  "CASE WHEN NOT ok THEN 'down' WHEN ok IS NULL THEN 'unknown' WHEN message IS NULL THEN 'up' ELSE 'degraded' END";

/** `OFFSET 0` keeps this a look-up per result: a join would read every test at each write. */
const GIVEN = `
  SELECT t.id AS test_id, to_timestamp("startedAt" / 1000) AS started_at, "durationMs" AS duration_ms,
    nullif(status, 'unknown') = 'pass' AS ok, nullif(message, '') AS message, failures,
    to_timestamp("standsUntil" / 1000) AS stands_until, t.last_run_at, t.last_verdict, t.last_stood_until
  FROM json_to_recordset($1)
    AS r(test text, status text, "startedAt" float8, "durationMs" real, message text, failures json, "standsUntil" float8),
  LATERAL (
    SELECT id, started_at AS last_run_at, ${VERDICT} AS last_verdict, stands_until AS last_stood_until
    FROM tests LEFT JOIN latest_results ON test_id = id WHERE name = r.test OFFSET 0
  ) AS t`;

/** A time in the future is from before the clock was set back. */
const IS_AHEAD = "last_run_at > to_timestamp($2 / 1000.0)";

/** Each change of verdict, and each gap in which none stood. A backlog from before the latest result changes nothing. */
const CHANGES = `
  WITH news AS (
    SELECT test_id, started_at, ${VERDICT} AS verdict, lag(${VERDICT}, 1, last_verdict) OVER runs AS before,
      lag(stands_until, 1, CASE WHEN NOT ${IS_AHEAD} THEN last_stood_until END) OVER runs AS stood_until
    FROM given WHERE last_run_at IS NULL OR started_at > last_run_at OR ${IS_AHEAD}
    WINDOW runs AS (PARTITION BY test_id ORDER BY started_at)
  )
  SELECT started_at, test_id, verdict FROM news WHERE (verdict = before AND started_at <= stood_until) IS NOT TRUE
  UNION SELECT stood_until, test_id, 'unknown' FROM news WHERE started_at > stood_until`;

/** A result later than its test's latest is new. Any other is a repeat or a backlog, and only those are looked for. */
const UNSEEN = `
  WITH late AS (SELECT test_id, started_at FROM given WHERE started_at <= last_run_at),
  seen AS (
    SELECT test_id, started_at FROM ${BATCHED} AS b WHERE EXISTS (TABLE late)
    UNION ALL
    SELECT test_id, started_at
    FROM (SELECT DISTINCT test_id, ${periodOf("started_at", HOUR)} AS hour FROM late) AS l,
    LATERAL (SELECT unnest(starts) AS started_at FROM results WHERE (hour, test_id) = (l.hour, l.test_id)) AS r
  )
  SELECT * FROM given WHERE last_run_at IS NULL OR started_at > last_run_at
  UNION ALL
  SELECT given.* FROM given JOIN (TABLE late EXCEPT TABLE seen) AS backlog USING (test_id, started_at)`;

/** In order of test, so that replicas cannot deadlock. A time in the future is from before the clock was set back. */
function keepNewest(table: string, columns: string[], condition = "true"): string {
  return `
    INSERT INTO ${table} AS kept (test_id, ${columns.join()})
    SELECT DISTINCT ON (test_id) test_id, ${columns.join()} FROM given WHERE ${condition}
    ORDER BY test_id, started_at DESC
    ON CONFLICT (test_id) DO UPDATE SET ${columns.map((column) => `${column} = excluded.${column}`).join()}
    WHERE kept.started_at NOT BETWEEN excluded.started_at AND to_timestamp($2 / 1000.0)`;
}

const ADD_RESULTS = `
  WITH given AS (${GIVEN}),
  latest AS (${keepNewest("latest_results", ["started_at", "duration_ms", "ok", "message", "stands_until"])}),
  undone AS (DELETE FROM verdicts v USING given WHERE ${IS_AHEAD} AND v.test_id = given.test_id AND v.at > started_at),
  changes AS (INSERT INTO verdicts ${CHANGES} ON CONFLICT DO NOTHING),
  failure AS (${keepNewest("last_failures", ["started_at", "duration_ms", "message", "failures"], "NOT ok")})
  INSERT INTO result_batches (size, test_ids, starts, durations, outcomes, messages, timed)
  SELECT count(*), array_agg(test_id), ${PACK}, true FROM (${UNSEEN}) AS unseen HAVING count(*) > 0`;

/** Stores each result once, in whatever order and however often it is given. */
export async function addResults(sql: Sql, results: StoredResult[]): Promise<void> {
  await sql.query(ADD_RESULTS, [JSON.stringify(results), sql.clock.now() + CLOCK_SKEW]);
}
