import type { Failure, RunResult } from "../checks/result.ts";
import type { Sql } from "./database.ts";
import { BATCHED, UNPACK } from "./results.ts";

export type PastResult = Pick<RunResult, "status" | "startedAt" | "durationMs" | "message">;

const STATUS = "CASE WHEN ok THEN 'pass' WHEN NOT ok THEN 'fail' ELSE 'unknown' END AS status";
/** The time as a number, which is far quicker to parse. */
const DETAILS = `round(date_part('epoch', started_at) * 1000) AS "startedAt", duration_ms AS "durationMs",
  coalesce(message, '') AS message`;

/** The tests named by `$1`, and those of their results that are still in batches. */
export const WITH_TESTS = `WITH wanted AS (SELECT id AS test_id, name FROM tests WHERE name = ANY($1)),
  batched AS (SELECT * FROM ${BATCHED} AS b WHERE test_id IN (SELECT test_id FROM wanted) IS TRUE)`;

/** Of the row of `hourly_results` with the alias `h`. */
export const RESULTS_OF_HOUR = `(SELECT test_id, ${UNPACK} FROM results WHERE (hour, test_id) = (h.period, h.test_id)) AS r`;

/** By test, of all tests unless some are named. A test that has never run is left out. */
export async function latestResults(sql: Sql, tests?: string[]): Promise<Map<string, PastResult>> {
  // By column: the driver takes twice as long over thousands of rows.
  const [columns] = await sql.query<{ [Key in keyof PastResult]: PastResult[Key][] } & { name: string[] }>(
    `SELECT ${["name", "status", "startedAt", "durationMs", "message"].map(asList).join()} FROM (
       SELECT name, ${STATUS}, ${DETAILS} FROM latest_results JOIN tests ON id = test_id
       WHERE retired_at IS NULL AND ($1::text[] IS NULL OR name = ANY($1))
     ) AS latest`,
    [tests],
  );
  const { name: names, status, startedAt, durationMs, message } = columns!;
  const resultAt = (at: number) => ({
    status: status[at]!,
    startedAt: startedAt[at]!,
    durationMs: durationMs[at]!,
    message: message[at]!,
  });
  return new Map(names.map((name, at) => [name, resultAt(at)]));
}

const asList = (column: string) => `coalesce(json_agg("${column}"), '[]') AS "${column}"`;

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
         SELECT test_id, started_at, duration_ms, ok, message FROM batched WHERE started_at < to_timestamp($3)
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
