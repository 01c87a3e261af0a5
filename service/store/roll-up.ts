import { DAY, HOUR, MINUTE } from "../base/duration.ts";
import type { Sql } from "./database.ts";
import { PACK, periodOf, UNPACK } from "./results.ts";

/** A move costs three rows per test, so few large moves are cheapest. But every read goes through all that waits. */
const RESULTS_PER_MOVE = 100_000;
const LONGEST_WAIT = 10 * MINUTE;

/** Sums rows of single results up, and sums such sums up. */
export const TALLY = `count(*) FILTER (WHERE ok) AS passed, count(*) FILTER (WHERE NOT ok) AS failed,
  count(*) FILTER (WHERE ok IS NULL) AS unknown,
  coalesce(sum(duration_ms::float8) FILTER (WHERE ok), 0) AS total_ms, max(duration_ms) FILTER (WHERE ok) AS max_ms,
  count(*) FILTER (WHERE ok AND timed) AS timed_passed, count(*) FILTER (WHERE NOT ok AND timed) AS timed_failed`;
export const TALLY_COLUMNS = "passed, failed, unknown, total_ms, max_ms, timed_passed, timed_failed";

function addTo(table: string, periodMs: number): string {
  return `
    INSERT INTO ${table} AS kept (period, test_id, ${TALLY_COLUMNS})
    SELECT ${periodOf("hour", periodMs)}, test_id, sum(passed), sum(failed), sum(unknown), sum(total_ms), max(max_ms),
      sum(timed_passed), sum(timed_failed)
    FROM grouped GROUP BY 1, 2 ORDER BY 1, 2
    ON CONFLICT (test_id, period) DO UPDATE
    SET passed = kept.passed + excluded.passed, failed = kept.failed + excluded.failed,
      unknown = kept.unknown + excluded.unknown, total_ms = kept.total_ms + excluded.total_ms,
      max_ms = greatest(kept.max_ms, excluded.max_ms),
      timed_passed = kept.timed_passed + excluded.timed_passed, timed_failed = kept.timed_failed + excluded.timed_failed`;
}

const MOVE = `
  WITH taken AS (DELETE FROM result_batches WHERE id <= $1 RETURNING *),
  grouped (hour, test_id, starts, durations, outcomes, messages) AS (
    SELECT ${periodOf("started_at", HOUR)}, test_id, ${PACK}, ${TALLY}
    FROM (SELECT unnest(test_ids) AS test_id, ${UNPACK}, timed FROM taken) AS r GROUP BY 1, 2 ORDER BY 1, 2
  ),
  hourly AS (${addTo("hourly_results", HOUR)}),
  daily AS (${addTo("daily_results", DAY)})
  INSERT INTO results SELECT hour, test_id, starts, durations, outcomes, messages FROM grouped`;

/**
 * Moves the oldest batches to `results` and adds them to the roll-ups, if that is due, and tells whether it was.
 * It is one statement, so a reader finds every result exactly once, however late it came. A batch from the future is due
 * too: a clock was set back, and its wait would last as long as the step.
 */
export async function rollUp(sql: Sql, now: number): Promise<boolean> {
  const [due] = await sql.query<{ lastId: number }>(
    `SELECT max(id) AS "lastId"
     FROM (SELECT id, stored_at, size, sum(size) OVER (ORDER BY id) - size AS ahead FROM result_batches) AS b
     WHERE ahead < $1 HAVING sum(size) >= $1 OR min(stored_at) <= to_timestamp($2 / 1000.0)
       OR max(stored_at) > to_timestamp($3 / 1000.0)`,
    [RESULTS_PER_MOVE, now - LONGEST_WAIT, now + LONGEST_WAIT],
  );
  if (due) await sql.query(MOVE, [due.lastId], { timeoutMs: MINUTE });
  return due !== undefined;
}
