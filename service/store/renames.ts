import { withRenames } from "../alerting/silence.ts";
import { WARNING } from "../alerting/warning.ts";
import type { Sql } from "./database.ts";
import { TALLY_COLUMNS } from "./roll-up.ts";
import { activeSilences } from "./silences.ts";
import { registerTests } from "./tests.ts";

export interface Rename {
  from: string;
  to: string;
}

/** A row of `tests`, as far as it bears on renames. */
export interface NameRow {
  name: string;
  renamedFrom?: string;
  isOwned: boolean;
  hasHistory: boolean;
}

/** No test can be called so. Names pass through it, because two tests may swap theirs. */
const IN_TRANSIT = "watchpost:renaming:";
const GIVEN = `json_to_recordset($1) AS given("from" text, "to" text)`;
/** Each rename, for a test's outages and for its warnings. */
const SUBJECTS = `(SELECT prefix || "from" AS old, prefix || "to" AS new, "to" AS name
  FROM ${GIVEN}, unnest(ARRAY['', '${WARNING}']) AS prefix) AS s`;

/** Those of these names, and those that had one of them before. `lock` keeps them from being claimed meanwhile. */
export async function readNames(sql: Sql, names: string[], { lock = false } = {}): Promise<NameRow[]> {
  return sql.query(
    `SELECT name, renamed_from AS "renamedFrom", owner IS NOT NULL AS "isOwned",
       EXISTS (SELECT FROM latest_results WHERE test_id = id) AS "hasHistory"
     FROM tests WHERE name = ANY($1) OR renamed_from IS NOT NULL OR name IN (SELECT renamed_from FROM tests)
     ORDER BY name ${lock ? "FOR UPDATE" : ""}`,
    [names],
  );
}

/** By former name, the present names of those of these tests that have been renamed. */
export async function presentNames(sql: Sql, names: string[]): Promise<Map<string, string>> {
  const rows = await sql.query<Rename>(
    `SELECT renamed_from AS "from", name AS "to" FROM tests
     WHERE renamed_from IN (SELECT unnest($1::text[]) EXCEPT SELECT name FROM tests WHERE name = ANY($1))`,
    [names],
  );
  return new Map(rows.map(({ from, to }) => [from, to]));
}

/** Has these count as done, and moves nothing. */
export async function waiveRenames(sql: Sql, renames: Rename[]): Promise<void> {
  await sql.query(`UPDATE tests SET renamed_from = "from" FROM ${GIVEN} WHERE name = "to"`, [JSON.stringify(renames)]);
}

/**
 * Gives tests that no replica owns their new names, all at once, in a transaction. Results go by a test's id and stay
 * where they are. The row that had a new name is dropped, unless it is renamed too. `reused` get new, empty rows.
 */
export async function renameTests(sql: Sql, renames: Rename[], reused: string[]): Promise<void> {
  const given = [JSON.stringify(renames)];
  await sql.query(
    `UPDATE tests SET name = '${IN_TRANSIT}' || "to", renamed_from = "from", retired_at = NULL, registered_at = now()
     FROM ${GIVEN} WHERE name = "from"`,
    given,
  );
  await sql.query(
    `UPDATE incidents SET test = '${IN_TRANSIT}' || s.new, body = jsonb_set(body, '{test,name}', to_jsonb(s.name))
     FROM ${SUBJECTS} WHERE test = s.old`,
    given,
  );
  // Of two open incidents, the one that came with the test speaks for both.
  await sql.query(
    `UPDATE incidents i SET stray = true FROM ${SUBJECTS} WHERE test = s.new AND closed_at IS NULL
       AND EXISTS (SELECT FROM incidents WHERE test = '${IN_TRANSIT}' || i.test AND closed_at IS NULL AND NOT stray)`,
    given,
  );
  await sql.query(`DELETE FROM tests USING ${GIVEN} WHERE name = "to"`, given);
  await sql.query(`UPDATE tests SET name = "to" FROM ${GIVEN} WHERE name = '${IN_TRANSIT}' || "to"`, given);
  await sql.query(`UPDATE incidents SET test = s.new FROM ${SUBJECTS} WHERE test = '${IN_TRANSIT}' || s.new`, given);
  await registerTests(sql, reused);

  for (const silence of await activeSilences(sql)) {
    const { id, tests } = withRenames(silence, renames);
    if (tests.join("\n") !== silence.tests.join("\n"))
      await sql.query("UPDATE silences SET tests = $2 WHERE id = $1", [id, tests]);
  }
}

/** Adds the history that the new name has already to that of the test which takes it. Not beside a roll-up. */
export async function mergeHistory(sql: Sql, { from, to }: Rename): Promise<void> {
  const [first, second] = await sql.query<{ id: number; name: string }>(
    `SELECT id, name FROM tests LEFT JOIN latest_results ON test_id = id WHERE name IN ($1, $2)
     ORDER BY started_at NULLS FIRST, id`,
    [from, to],
  );
  const [earlier, later] = [first!, second!];
  await sql.query(END_EARLIER_VERDICTS, [earlier.id, later.id]);
  await sql.query("UPDATE tests SET streak = (SELECT streak FROM tests WHERE id = $2) WHERE id = $1", [
    earlier.id,
    later.id,
  ]);
  const ids = earlier.name === from ? [earlier.id, later.id] : [later.id, earlier.id];
  for (const statement of MOVE_HISTORY) await sql.query(statement, ids);
}

/** A test has one verdict at a time, so those of `$1` end where they ran out, or where those of `$2` begin. */
const END_EARLIER_VERDICTS = `
  WITH later AS (SELECT min(at) AS began FROM verdicts WHERE test_id = $2),
  overlap AS (DELETE FROM verdicts USING later WHERE test_id = $1 AND at >= began)
  INSERT INTO verdicts SELECT stands_until, test_id, 'unknown' FROM latest_results, later
  WHERE test_id = $1 AND stands_until < began ON CONFLICT DO NOTHING`;

const moveTallies = (table: string) => `
  WITH taken AS (DELETE FROM ${table} WHERE test_id = $2 RETURNING *)
  INSERT INTO ${table} AS kept (period, test_id, ${TALLY_COLUMNS}) SELECT period, $1, ${TALLY_COLUMNS} FROM taken
  ON CONFLICT (test_id, period) DO UPDATE SET ${TALLY_COLUMNS.split(", ").map(combined).join()}`;

function combined(column: string): string {
  const [kept, added] = [`kept.${column}`, `excluded.${column}`];
  return `${column} = ${column === "max_ms" ? `greatest(${kept}, ${added})` : `${kept} + ${added}`}`;
}

const moveNewest = (table: string) => [
  `DELETE FROM ${table} WHERE test_id IN (SELECT test_id FROM ${table} WHERE test_id IN ($1, $2) ORDER BY started_at DESC OFFSET 1)`,
  `UPDATE ${table} SET test_id = $1 WHERE test_id = $2`,
];

/** From the id `$2` to `$1`. */
const MOVE_HISTORY = [
  ...["result_batches", "maintenance_periods", "status_notices"].map(
    (table) => `UPDATE ${table} SET test_ids = array_replace(test_ids, $2, $1) WHERE $2 = ANY(test_ids)`,
  ),
  "UPDATE results SET test_id = $1 WHERE test_id = $2 AND hour IN (SELECT period FROM hourly_results WHERE test_id = $2)",
  moveTallies("hourly_results"),
  moveTallies("daily_results"),
  "UPDATE verdicts SET test_id = $1 WHERE test_id = $2",
  ...moveNewest("latest_results"),
  ...moveNewest("last_failures"),
];
