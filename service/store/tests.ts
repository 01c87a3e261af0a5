import type { Streak, TestState } from "../alerting/advance.ts";
import { DELIVERY_TROUBLE } from "../alerting/trouble.ts";
import type { Sql } from "./database.ts";
import { closeIncidents, INCIDENT } from "./incidents.ts";
import { queueRecoveries } from "./outbox/enqueue.ts";
import { LAST_RUN_AT } from "./results.ts";

export interface StoredTest extends Partial<TestState> {
  name: string;
  lastRunAt?: number;
}

/** In order of name, so that replicas that register at once cannot deadlock. */
export async function registerTests(sql: Sql, names: string[]): Promise<void> {
  await sql.query(
    `INSERT INTO tests (name) SELECT unnest($1::text[]) ORDER BY 1
     ON CONFLICT (name) DO UPDATE SET registered_at = now(), retired_at = NULL`,
    [names],
  );
}

/** Takes those of the tests that are free, and gives their state. */
export async function claimTests(sql: Sql, replicaId: string, names: string[]): Promise<StoredTest[]> {
  // Two statements: the second one's snapshot is sure to hold the last owner's last write.
  await sql.query(
    `UPDATE tests SET owner = $1
     WHERE id IN (SELECT id FROM tests WHERE name = ANY($2) AND owner IS NULL FOR UPDATE SKIP LOCKED)`,
    [replicaId, names],
  );
  return sql.query(
    `SELECT t.name, t.streak, ${LAST_RUN_AT} AS "lastRunAt", ${INCIDENT} AS incident
     FROM tests t LEFT JOIN incidents i ON i.test = t.name AND i.closed_at IS NULL
     WHERE t.name = ANY($2) AND t.owner = $1`,
    [replicaId, names],
  );
}

/** Frees every other test of this replica. */
export async function keepOnlyTests(sql: Sql, replicaId: string, names: string[]): Promise<void> {
  await sql.query("UPDATE tests SET owner = NULL WHERE owner = $1 AND name <> ALL($2)", [replicaId, names]);
}

export async function saveStreaks(sql: Sql, streaks: Map<string, Streak>): Promise<void> {
  await sql.query("UPDATE tests SET streak = given.value FROM jsonb_each($1) AS given WHERE name = given.key", [
    JSON.stringify(Object.fromEntries(streaks)),
  ]);
}

/** Closes what belongs to tests and addresses that no replica has, unless they were registered after `before`. */
export async function retireUnknown(sql: Sql, before: number): Promise<void> {
  const retired = await sql.query<{ name: string }>(
    `WITH unknown AS (
       SELECT name FROM tests WHERE owner IS NULL AND retired_at IS NULL
       EXCEPT SELECT jsonb_array_elements(roster->'tests')->>0 FROM replicas
     ), retired AS (
       UPDATE tests SET retired_at = now(), streak = NULL
       WHERE name IN (TABLE unknown) AND owner IS NULL AND registered_at < to_timestamp($1 / 1000.0) RETURNING name
     )
     TABLE retired
     UNION (
       SELECT test FROM incidents WHERE closed_at IS NULL AND starts_with(test, $2)
       EXCEPT SELECT jsonb_array_elements_text(roster->'deliveryTroubles') FROM replicas
     )`,
    [before, DELIVERY_TROUBLE],
  );
  if (retired.length === 0) return;
  const names = retired.map(({ name }) => name);
  await queueRecoveries(sql, await closeIncidents(sql, names, "removed", sql.clock.now()));
}

/** Asks whichever replica has the test to run it now. */
export async function requestRun(sql: Sql, name: string): Promise<void> {
  await sql.query("INSERT INTO run_requests VALUES ($1) ON CONFLICT DO NOTHING", [name]);
}

export async function takeRunRequests(sql: Sql, replicaId: string): Promise<string[]> {
  const taken = await sql.query<{ test: string }>(
    "DELETE FROM run_requests USING tests WHERE name = test AND owner = $1 RETURNING test",
    [replicaId],
  );
  return taken.map(({ test }) => test);
}
