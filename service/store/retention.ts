import { DAY, HOUR } from "../base/duration.ts";
import type { Sql } from "./database.ts";
import { WAITING } from "./outbox/claim.ts";

const ROWS_PER_STEP = 2000;
/** A year, and the same month of the year before. */
const LONG = 400 * DAY;
const SHORT = 90 * DAY;

/** Rows of `table` go once `time` is more than `keepMs` ago, unless the condition on the alias `old` holds. */
export type Retention = [table: string, time: string, keepMs: number, unless?: string];

const inOutbox = (condition: string) => `EXISTS (SELECT FROM outbox WHERE ${condition})`;
const TEST_EXISTS = "EXISTS (SELECT FROM tests WHERE id = old.test_id)";
/** An old verdict that still stood when the time that is kept began must stay. */
const IS_SUPERSEDED =
  "EXISTS (SELECT FROM verdicts WHERE test_id = old.test_id AND at > old.at AND at < to_timestamp($1 / 1000.0))";

/** Every table that grows has a line here. A row comes before those that it keeps alive. */
export const retentions = (keepResultsMs: number): Retention[] => [
  ["results", "hour", keepResultsMs + HOUR],
  ["hourly_results", "period", 31 * DAY],
  ["daily_results", "period", LONG],
  ["verdicts", "at", LONG, `(${TEST_EXISTS} AND NOT ${IS_SUPERSEDED})`],
  ["maintenance_periods", "ended_at", LONG],
  ["tests", "retired_at", LONG],
  ["latest_results", "started_at", LONG, TEST_EXISTS],
  ["last_failures", "started_at", LONG, TEST_EXISTS],
  ["incidents", "closed_at", LONG, inOutbox(`incident_id = old.id AND ${WAITING}`)],
  ["deliveries", "attempted_at", SHORT, inOutbox("delivery_id = old.id")],
  [
    "lanes",
    "greatest(last_sent_at, last_attempt_at, claimed_until, 'epoch')",
    SHORT,
    inOutbox(`(action, recipient) = (old.action, old.recipient) AND ${WAITING}`),
  ],
  ["mail_events", "at", SHORT],
  ["suppressions", "until", DAY],
  ["suppression_lifts", "at", LONG],
  ["bouncing_lanes", "since", LONG],
  ["received_mail", "received_at", SHORT],
  ["silences", "ends_at", LONG],
  ["status_notices", "resolved_at", LONG],
  ["kept_answers", "kept_at", 31 * DAY],
  ["run_requests", "requested_at", HOUR],
];

/** Deletes some expired rows, and tells whether there may be more. It waits for no row that is in use. */
export async function expire(sql: Sql, [table, time, keepMs, unless]: Retention, now: number): Promise<boolean> {
  const deleted = await sql.query(
    `DELETE FROM ${table} WHERE ctid = ANY(ARRAY(
       SELECT ctid FROM ${table} AS old WHERE ${time} < to_timestamp($1 / 1000.0) ${unless ? `AND NOT ${unless}` : ""}
       ORDER BY ${time} LIMIT ${ROWS_PER_STEP} FOR UPDATE SKIP LOCKED
     )) RETURNING true`,
    [now - keepMs],
  );
  return deleted.length === ROWS_PER_STEP;
}
