import type { Streaks } from "../alerting/advance.ts";
import { DELIVERY_TROUBLE } from "../alerting/trouble.ts";
import { warningSubject } from "../alerting/warning.ts";
import type { Sql } from "./database.ts";
import { closeIncidents } from "./incidents.ts";

export interface StoredTest {
  name: string;
  streak?: Streaks;
  /** Absent unless the latest run gave a verdict, and the streak has taken that in. */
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
    `SELECT name, streak, CASE WHEN ok = (coalesce((streak->>'failures')::integer, 0) = 0) THEN started_at END AS "lastRunAt"
     FROM tests LEFT JOIN latest_results ON test_id = id WHERE name = ANY($2) AND owner = $1 ORDER BY id`,
    [replicaId, names],
  );
}

/** Frees every other test of this replica. */
export async function keepOnlyTests(sql: Sql, replicaId: string, names: string[]): Promise<void> {
  await sql.query("UPDATE tests SET owner = NULL WHERE owner = $1 AND name <> ALL($2)", [replicaId, names]);
}

export async function saveStreaks(sql: Sql, streaks: Map<string, Streaks>): Promise<void> {
  await sql.query("UPDATE tests SET streak = given.value FROM jsonb_each($1) AS given WHERE name = given.key", [
    JSON.stringify(Object.fromEntries(streaks)),
  ]);
}

/** A test, or the open incident of a test or an address, that is in the config of no replica. */
export interface Missing {
  name: string;
  /** Changes if the test comes back, if only for a moment. */
  stamp: string;
  registeredAt?: number;
}

export function listMissing(sql: Sql): Promise<Missing[]> {
  return sql.query(
    `WITH missing AS (
       SELECT name FROM tests WHERE owner IS NULL AND retired_at IS NULL
       UNION SELECT test FROM incidents WHERE closed_at IS NULL AND (starts_with(test, $1) OR NOT starts_with(test, 'watchpost:'))
       EXCEPT SELECT jsonb_array_elements(roster->'tests')->>0 FROM replicas
       EXCEPT SELECT jsonb_array_elements_text(roster->'deliveryTroubles') FROM replicas
     )
     SELECT name, coalesce(t.xmin::text, '') AS stamp, registered_at AS "registeredAt"
     FROM missing LEFT JOIN tests t USING (name) WHERE owner IS NULL ORDER BY name`,
    [DELIVERY_TROUBLE],
  );
}

/** To be run in a transaction. The count of failures stays, so a test that returns takes up where it left off. */
export async function retire(sql: Sql, missing: Missing[]): Promise<void> {
  const retired = await sql.query<{ name: string }>(
    `UPDATE tests t SET retired_at = coalesce(retired_at, now()), streak = streak - 'failingSince'
     FROM jsonb_to_recordset($1) AS given(name text, stamp text)
     WHERE t.name = given.name AND t.xmin::text = given.stamp RETURNING t.name`,
    [JSON.stringify(missing)],
  );
  const names = [...retired, ...missing.filter(({ stamp }) => !stamp)].map(({ name }) => name);
  await closeIncidents(sql, [...names, ...names.map(warningSubject)], "removed");
}
