import { DAY, HOUR, MINUTE } from "../base/duration.ts";
import { nextSlot, type Schedule } from "../schedule/slots.ts";
import { type Spent, spentIn, type Stretch, uptimeOf } from "../schedule/uptime.ts";
import { milliseconds, type Sql } from "./database.ts";
import { RESULTS_OF_HOUR, WITH_TESTS } from "./history.ts";
import { periodOf } from "./results.ts";
import { TALLY, TALLY_COLUMNS } from "./roll-up.ts";
import { timelines } from "./timeline.ts";

/** The runs of some stretch of time. */
interface Runs {
  passed: number;
  failed: number;
  unknown: number;
  /** Of the passes, as a failure takes no time or the whole timeout. Absent if there were none. */
  meanMs?: number;
  maxMs?: number;
}

/** The runs that an earlier release stored, which kept no timeline. */
interface Untimed {
  untimedPassed: number;
  untimedFailed: number;
}

type CountedRuns = Runs & Untimed;

export interface Tally extends Runs, Spent {
  /** The share of time that it was up, from 0 to 1. Absent without data. */
  uptime?: number;
}

export type Point = Tally & Stretch;

/** Each with the roll-up that covers it, that one's period, and the step of its series. */
const RANGES = {
  "24h": { length: DAY, table: "hourly_results", period: HOUR, step: 10 * MINUTE },
  "30d": { length: 30 * DAY, table: "hourly_results", period: HOUR, step: 4 * HOUR },
  "1y": { length: 365 * DAY, table: "daily_results", period: DAY, step: DAY },
};
export type Range = keyof typeof RANGES;

/** Few enough that working out their days keeps no check waiting. */
const TESTS_PER_READ = 200;

const NO_RUNS: CountedRuns = { passed: 0, failed: 0, unknown: 0, untimedPassed: 0, untimedFailed: 0 };

const TOTALS = `sum(passed) AS passed, sum(failed) AS failed, sum(unknown) AS unknown,
  sum(passed - timed_passed) AS "untimedPassed", sum(failed - timed_failed) AS "untimedFailed",
  sum(total_ms) / nullif(sum(passed), 0) AS "meanMs", max(max_ms) AS "maxMs"`;

/** Uptime and latency for each of a page of tests. The range is stretched back to a whole hour, or for a year, day. */
export async function tallies(
  sql: Sql,
  tests: Schedule[],
  range: Range,
  now = sql.clock.now(),
): Promise<Map<string, Tally>> {
  const { length, table, period } = RANGES[range];
  const whole = { from: floor(now - length, period), to: now };
  const names = tests.map(({ name }) => name);
  const rows = await sql.query<CountedRuns & { name: string }>(
    `${WITH_TESTS}
     SELECT name, ${TOTALS} FROM (
       SELECT test_id, ${TALLY} FROM batched WHERE started_at >= to_timestamp($2) GROUP BY 1
       UNION ALL ${rolledUp(table, "test_id")}
     ) AS parts JOIN wanted USING (test_id) GROUP BY name`,
    [names, whole.from / 1000],
  );
  const found = new Map(rows.map(({ name, ...runs }) => [name, runs]));
  const pasts = await timelines(sql, names, whole);
  const tally = (test: Schedule) =>
    tallyOf(found.get(test.name) ?? NO_RUNS, spentIn([whole], pasts.get(test.name)!)[0]!, test, now);
  return new Map(tests.map((test) => [test.name, tally(test)]));
}

/** A point for every step of the range, oldest first, the last being under way. One without `uptime` is a gap. */
export async function series(sql: Sql, test: Schedule, range: Range, now = sql.clock.now()): Promise<Point[]> {
  const { length, table, period, step } = RANGES[range];
  const start = floor(now, step) + step - length;
  const fromRaw = step < period;
  const raw = `UNION ALL
    SELECT r.*, started_at >= (SELECT coalesce(min(at), 'infinity') FROM verdicts JOIN wanted USING (test_id))
    FROM hours h, LATERAL ${RESULTS_OF_HOUR}`;
  const rows = await sql.query<CountedRuns & { from: number }>(
    `${WITH_TESTS},
     hours AS (
       SELECT test_id, period FROM hourly_results JOIN wanted USING (test_id)
       WHERE period > to_timestamp($2) - interval '1 hour'
     )
     SELECT "from", ${TOTALS} FROM (
       SELECT ${periodOf("started_at", step)} AS "from", ${TALLY} FROM (TABLE batched ${fromRaw ? raw : ""}) AS r GROUP BY 1
       ${fromRaw ? "" : `UNION ALL ${rolledUp(table, periodOf("period", step))}`}
     ) AS parts GROUP BY 1`,
    [[test.name], start / 1000],
  );
  const found = new Map(rows.map((row) => [row.from, row]));
  const steps = Array.from({ length: length / step }, (_, index) => start + index * step).map((from) => ({
    from,
    to: from + step,
  }));
  const past = await timelines(sql, [test.name], { from: start, to: now });
  return spentIn(steps, past.get(test.name)!).map((spent, index) => ({
    ...tallyOf(found.get(steps[index]!.from) ?? NO_RUNS, spent, test, now),
    ...steps[index]!,
  }));
}

/** By test, how it spent each of some steps, which follow each other and are days or longer. */
export async function spentByTest(
  sql: Sql,
  tests: Schedule[],
  steps: Stretch[],
  now = sql.clock.now(),
): Promise<Map<string, Spent[]>> {
  const found: [string, Spent[]][] = [];
  for (let first = 0; first < tests.length; first += TESTS_PER_READ) {
    found.push(...(await spentByFew(sql, tests.slice(first, first + TESTS_PER_READ), steps, now)));
  }
  return new Map(found);
}

async function spentByFew(sql: Sql, tests: Schedule[], steps: Stretch[], now: number): Promise<[string, Spent[]][]> {
  const names = tests.map(({ name }) => name);
  const whole = { from: steps[0]!.from, to: Math.min(now, steps.at(-1)!.to) };
  // Counts are kept by UTC day, so each goes to the step that holds most of that day.
  const rows = await sql.query<Untimed & { name: string; step: number }>(
    `${WITH_TESTS}
     SELECT name, width_bucket(least(${milliseconds("day")} + ${DAY / 2}, $4), $3::numeric[]) - 1 AS step,
       sum(passed) AS "untimedPassed", sum(failed) AS "untimedFailed"
     FROM (
       SELECT test_id, period AS day, passed - timed_passed AS passed, failed - timed_failed AS failed
       FROM daily_results JOIN wanted USING (test_id)
       WHERE period >= to_timestamp($2) AND passed + failed > timed_passed + timed_failed
       UNION ALL
       SELECT test_id, ${periodOf("started_at", DAY)}, ok::integer, (NOT ok)::integer FROM batched WHERE NOT timed AND ok IS NOT NULL
     ) AS parts JOIN wanted USING (test_id) GROUP BY 1, 2`,
    [names, floor(whole.from, DAY) / 1000, [...steps.map(({ from }) => from), steps.at(-1)!.to], now],
  );
  const untimed = new Map(rows.map((row) => [`${row.step} ${row.name}`, row]));
  const pasts = await timelines(sql, names, whole);
  const spentBy = (test: Schedule) =>
    spentIn(steps, pasts.get(test.name)!).map((spent, step) => {
      const runs = untimed.get(`${step} ${test.name}`);
      return runs ? withUntimed(spent, runs, test, now) : spent;
    });
  return tests.map((test) => [test.name, spentBy(test)]);
}

function tallyOf(
  { untimedPassed, untimedFailed, ...runs }: CountedRuns,
  timed: Spent,
  test: Schedule,
  now: number,
): Tally {
  const spent = withUntimed(timed, { untimedPassed, untimedFailed }, test, now);
  return { ...runs, ...spent, uptime: uptimeOf(spent) };
}

/** A run of which only the count is known stands for one interval, so that old history keeps its figures. */
function withUntimed(spent: Spent, { untimedPassed, untimedFailed }: Untimed, test: Schedule, now: number): Spent {
  if (untimedPassed + untimedFailed === 0) return spent;
  const next = nextSlot(test, now).at;
  const interval = nextSlot(test, next).at - next;
  return { ...spent, upMs: spent.upMs + untimedPassed * interval, downMs: spent.downMs + untimedFailed * interval };
}

/** The wanted tests' roll-ups since `$2`. `OFFSET 0` keeps it a look-up per test. */
function rolledUp(table: string, key: string): string {
  return `SELECT r.* FROM wanted w, LATERAL (
    SELECT ${key}, ${TALLY_COLUMNS} FROM ${table} WHERE test_id = w.test_id AND period >= to_timestamp($2) OFFSET 0
  ) AS r`;
}

const floor = (time: number, step: number) => Math.floor(time / step) * step;
