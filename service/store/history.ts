import { DAY, HOUR, MINUTE } from "../base/duration.ts";
import type { Failure, RunResult } from "../checks/result.ts";
import type { Sql } from "./database.ts";
import { BATCHED, periodOf, UNPACK } from "./results.ts";
import { TALLY, TALLY_COLUMNS } from "./roll-up.ts";

export type PastResult = Pick<RunResult, "status" | "startedAt" | "durationMs" | "message">;

/** The runs of some stretch of time. */
export interface Tally {
  passed: number;
  failed: number;
  unknown: number;
  /** The share of passes among passes and failures, from 0 to 1. Absent if there were neither. */
  uptime?: number;
  /** Of the passes, as a failure takes no time or the whole timeout. Absent if there were none. */
  meanMs?: number;
  maxMs?: number;
}

export interface Point extends Tally {
  from: number;
  to: number;
}

/** Each with the roll-up that covers it, that one's period, and the step of its series. */
const RANGES = {
  "24h": { length: DAY, table: "hourly_results", period: HOUR, step: 10 * MINUTE },
  "30d": { length: 30 * DAY, table: "hourly_results", period: HOUR, step: 4 * HOUR },
  "1y": { length: 365 * DAY, table: "daily_results", period: DAY, step: DAY },
};
export type Range = keyof typeof RANGES;

const NO_RUNS: Tally = { passed: 0, failed: 0, unknown: 0 };

const STATUS = "CASE WHEN ok THEN 'pass' WHEN NOT ok THEN 'fail' ELSE 'unknown' END AS status";
/** The time as a number, which is far quicker to parse. */
const DETAILS = `round(date_part('epoch', started_at) * 1000) AS "startedAt", duration_ms AS "durationMs",
  coalesce(message, '') AS message`;
const TOTALS = `sum(passed) AS passed, sum(failed) AS failed, sum(unknown) AS unknown,
  sum(passed)::float8 / nullif(sum(passed + failed), 0) AS uptime,
  sum(total_ms) / nullif(sum(passed), 0) AS "meanMs", max(max_ms) AS "maxMs"`;

/** The tests named by `$1`, and those of their results that are still in batches. */
const WITH_TESTS = `WITH wanted AS (SELECT id AS test_id, name FROM tests WHERE name = ANY($1)),
  batched AS (SELECT * FROM ${BATCHED} AS b WHERE test_id IN (SELECT test_id FROM wanted) IS TRUE)`;

/** Of the row of `hourly_results` with the alias `h`. */
const RESULTS_OF_HOUR = `(SELECT test_id, ${UNPACK} FROM results WHERE (hour, test_id) = (h.period, h.test_id)) AS r`;

/** By test, of all tests unless some are named. A test that has never run is left out. */
export async function latestResults(sql: Sql, tests?: string[]): Promise<Map<string, PastResult>> {
  const rows = await sql.query<PastResult & { name: string }>(
    `SELECT name, ${STATUS}, ${DETAILS} FROM latest_results JOIN tests ON id = test_id
     WHERE retired_at IS NULL AND ($1::text[] IS NULL OR name = ANY($1))`,
    [tests],
  );
  return new Map(rows.map(({ name, ...result }) => [name, result]));
}

/** Kept for as long as the test is, however long ago it was. */
export async function lastFailure(sql: Sql, test: string): Promise<(PastResult & { failures: Failure[] }) | undefined> {
  const [failure] = await sql.query<PastResult & { failures: Failure[] }>(
    `SELECT 'fail' AS status, ${DETAILS}, failures FROM last_failures JOIN tests ON id = test_id WHERE name = $1`,
    [test],
  );
  return failure;
}

/** For each of a page of tests, its newest results, newest first. For the next page, `before` is the last `startedAt`. */
export async function recentResults(
  sql: Sql,
  tests: string[],
  { limit, before }: { limit: number; before?: number },
): Promise<Map<string, PastResult[]>> {
  // The hourly counts tell which hours hold enough results. Of the hour that `before` cuts, none is counted on.
  const rows = await sql.query<PastResult & { name: string }>(
    `${WITH_TESTS},
     hours AS (
       SELECT test_id, period FROM wanted w, LATERAL (
         SELECT period, sum(passed + failed + unknown) FILTER (WHERE period + interval '1 hour' <= to_timestamp($3))
           OVER (ORDER BY period DESC ROWS UNBOUNDED PRECEDING EXCLUDE CURRENT ROW) AS newer
         FROM hourly_results WHERE test_id = w.test_id AND period < to_timestamp($3) ORDER BY period DESC LIMIT $2 + 1
       ) AS h WHERE coalesce(newer, 0) < $2
     ),
     ranked AS (
       SELECT *, row_number() OVER (PARTITION BY test_id ORDER BY started_at DESC) AS rank
       FROM (
         SELECT * FROM batched WHERE started_at < to_timestamp($3)
         UNION ALL
         SELECT newest.* FROM hours h, LATERAL (
           SELECT * FROM ${RESULTS_OF_HOUR} WHERE started_at < to_timestamp($3) ORDER BY started_at DESC LIMIT $2
         ) AS newest
       ) AS r
     )
     SELECT name, ${STATUS}, ${DETAILS} FROM ranked JOIN wanted USING (test_id) WHERE rank <= $2 ORDER BY rank`,
    [tests, limit, (before ?? Infinity) / 1000],
  );
  const byTest = new Map(tests.map((name): [string, PastResult[]] => [name, []]));
  for (const { name, ...result } of rows) byTest.get(name)?.push(result);
  return byTest;
}

/** Uptime and latency for each of a page of tests. The range is stretched back to a whole hour, or for a year, day. */
export async function tallies(sql: Sql, tests: string[], range: Range, now = Date.now()): Promise<Map<string, Tally>> {
  const { length, table, period } = RANGES[range];
  const rows = await sql.query<Tally & { name: string }>(
    `${WITH_TESTS}
     SELECT name, ${TOTALS} FROM (
       SELECT test_id, ${TALLY} FROM batched WHERE started_at >= to_timestamp($2) GROUP BY 1
       UNION ALL ${rolledUp(table, "test_id")}
     ) AS parts JOIN wanted USING (test_id) GROUP BY name`,
    [tests, floor(now - length, period) / 1000],
  );
  const found = new Map(rows.map(({ name, ...tally }) => [name, tally]));
  return new Map(tests.map((name) => [name, found.get(name) ?? NO_RUNS]));
}

/** A point for every step of the range, oldest first, the last being under way. One without `uptime` is a gap. */
export async function series(sql: Sql, test: string, range: Range, now = Date.now()): Promise<Point[]> {
  const { length, table, period, step } = RANGES[range];
  const start = floor(now, step) + step - length;
  const fromRaw = step < period;
  const rows = await sql.query<Tally & { from: number }>(
    `${WITH_TESTS},
     hours AS (
       SELECT test_id, period FROM hourly_results JOIN wanted USING (test_id)
       WHERE period > to_timestamp($2) - interval '1 hour'
     )
     SELECT "from", ${TOTALS} FROM (
       SELECT ${periodOf("started_at", step)} AS "from", ${TALLY}
       FROM (TABLE batched ${fromRaw ? `UNION ALL SELECT r.* FROM hours h, LATERAL ${RESULTS_OF_HOUR}` : ""}) AS r GROUP BY 1
       ${fromRaw ? "" : `UNION ALL ${rolledUp(table, periodOf("period", step))}`}
     ) AS parts GROUP BY 1`,
    [[test], start / 1000],
  );
  const found = new Map(rows.map((row) => [row.from, row]));
  return Array.from({ length: length / step }, (_, index) => {
    const from = start + index * step;
    return { ...NO_RUNS, ...found.get(from), from, to: from + step };
  });
}

/** The wanted tests' roll-ups since `$2`. `OFFSET 0` keeps it a look-up per test. */
function rolledUp(table: string, key: string): string {
  return `SELECT r.* FROM wanted w, LATERAL (
    SELECT ${key}, ${TALLY_COLUMNS} FROM ${table} WHERE test_id = w.test_id AND period >= to_timestamp($2) OFFSET 0
  ) AS r`;
}

const floor = (time: number, step: number) => Math.floor(time / step) * step;
