// A backup is lines of JSON: a head, the rows of each table in PostgreSQL's own text form, and an end. That form is
// the same in every version and on every processor, and the migrations rebuild everything else.
import { MINUTE } from "../base/duration.ts";
import { UserError } from "../base/errors.ts";
import type { Database, Sql } from "./database.ts";
import { applyMigrations, MIGRATIONS, schemaVersion, tablesOf } from "./migrate.ts";
import { releaseAllClaims } from "./outbox/claim.ts";
import { removeAllReplicas } from "./replicas.ts";

const FORMAT = 1;
const ROWS_PER_LINE = 200;
const patient = { timeoutMs: 10 * MINUTE };
/** The other end may be a slow pipe. */
const NO_HURRY = "SET LOCAL idle_in_transaction_session_timeout = 0; SET LOCAL statement_timeout = 0";

type Line = { watchpostBackup: number; schema: number } | { table: string; rows: string[] } | { end: number };

/** Of one moment, while the service goes on writing. Gives the number of rows. */
export function backUp(database: Database, write: (line: string) => Promise<void>): Promise<number> {
  const put = (line: Line) => write(`${JSON.stringify(line)}\n`);
  return database.transaction(async (sql) => {
    await sql.query(`SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY; ${NO_HURRY}`);
    const schema = await schemaVersion(sql);
    if (schema === 0) throw new UserError("Watchpost has never run on this database, so there is nothing to back up.");
    if (schema > MIGRATIONS.length)
      throw new UserError("The database was written by a newer Watchpost. Back it up with that.");
    await put({ watchpostBackup: FORMAT, schema });
    let count = 0;
    for (const table of tablesOf(MIGRATIONS.slice(0, schema))) {
      await sql.query(`DECLARE next NO SCROLL CURSOR FOR SELECT whole::text AS row FROM ${table} AS whole`);
      for (
        let rows;
        (rows = await sql.query<{ row: string }>(`FETCH ${ROWS_PER_LINE} FROM next`, [], patient)).length > 0;
      ) {
        await put({ table, rows: rows.map(({ row }) => row) });
        count += rows.length;
      }
      await sql.query("CLOSE next");
    }
    await put({ end: count });
    return count;
  });
}

/** Into a database that Watchpost has never run on. All of it or nothing. Gives the number of rows. */
export function restore(database: Database, lines: AsyncIterable<string>): Promise<number> {
  return database.transaction(async (sql) => {
    await sql.query(NO_HURRY);
    if ((await schemaVersion(sql)) > 0) {
      throw new UserError(
        "This database is not empty, and has not been touched. Restore into a new database, or a new --data directory.",
      );
    }
    let tables: string[] | undefined;
    let [count, isWhole] = [0, false];
    for await (const text of lines) {
      const line = parse(text);
      if (!tables) tables = await prepare(sql, line);
      else if ("end" in line) isWhole = line.end === count;
      else if ("table" in line && tables.includes(line.table)) count += await load(sql, line);
      else throw new UserError("The backup is damaged: it has a line that belongs to no table.");
    }
    if (!tables || !isWhole) throw new UserError("The backup is cut short. Nothing has been restored.");
    await resumeIds(sql, tables);
    await removeAllReplicas(sql);
    await releaseAllClaims(sql);
    await applyMigrations(sql, MIGRATIONS);
    await sql.query(`ANALYZE ${tables.join()}`, [], patient);
    return count;
  });
}

function parse(text: string): Line {
  try {
    return Object(JSON.parse(text));
  } catch {
    throw new UserError("This is not a backup that `watchpost backup` wrote, or it is damaged.");
  }
}

async function prepare(sql: Sql, head: Line): Promise<string[]> {
  if (!("watchpostBackup" in head)) throw new UserError("This is not a backup that `watchpost backup` wrote.");
  if (head.watchpostBackup > FORMAT || head.schema > MIGRATIONS.length) {
    throw new UserError("The backup was written by a newer Watchpost. Upgrade, and then restore it.");
  }
  const migrations = MIGRATIONS.slice(0, head.schema);
  await applyMigrations(sql, migrations);
  // Some migrations put a first row in.
  await sql.query(`TRUNCATE ${tablesOf(migrations).join()}`);
  return tablesOf(migrations);
}

async function load(sql: Sql, { table, rows }: { table: string; rows: string[] }): Promise<number> {
  await sql.query(
    `INSERT INTO ${table} OVERRIDING SYSTEM VALUE SELECT * FROM unnest($1::text[]::${table}[])`,
    [rows],
    patient,
  );
  return rows.length;
}

/** Beyond the highest id that was ever given out: the history of a test can outlive its row. */
async function resumeIds(sql: Sql, tables: string[]): Promise<void> {
  const counted = await sql.query<{ name: string }>(
    "SELECT name FROM unnest($1::text[]) AS name JOIN pg_attribute ON attrelid = name::regclass WHERE attidentity <> ''",
    [tables],
  );
  for (const { name } of counted) {
    const ids = `SELECT id FROM ${name}${name === "tests" ? " UNION ALL SELECT test_id FROM latest_results" : ""}`;
    await sql.query(`SELECT setval(pg_get_serial_sequence($1, 'id'), max(id)) FROM (${ids}) AS given`, [name], patient);
  }
}
