import { MINUTE } from "../base/duration.ts";
import { UserError } from "../base/errors.ts";
import type { Database, Sql } from "./database.ts";
import core from "./migrations/001-core.ts";
import feedback from "./migrations/002-feedback.ts";
import heartbeats from "./migrations/003-heartbeats.ts";
import upkeep from "./migrations/004-upkeep.ts";
import standings from "./migrations/005-standings.ts";
import timeline from "./migrations/006-timeline.ts";
import pings from "./migrations/007-pings.ts";
import mailbox from "./migrations/008-mailbox.ts";
import renames from "./migrations/009-renames.ts";
import notices from "./migrations/010-notices.ts";
import sessions from "./migrations/011-sessions.ts";
import answers from "./migrations/012-answers.ts";

/** A migration's number is its place here. A released one is never edited. */
export const MIGRATIONS = [
  core,
  feedback,
  heartbeats,
  upkeep,
  standings,
  timeline,
  pings,
  mailbox,
  renames,
  notices,
  sessions,
  answers,
];

/** Any number that all versions agree on. */
const MIGRATION_LOCK = 0x57_50_4d_47;
const patient = { timeoutMs: 10 * MINUTE };
/** SQL_ASCII stores whatever bytes it is given. */
const FIT_ENCODINGS = ["UTF8", "SQL_ASCII"];

/** Brings the schema up to date in one transaction. Replicas that start together take turns. */
export function migrate(database: Database, migrations = MIGRATIONS): Promise<void> {
  return database.transaction((sql) => applyMigrations(sql, migrations));
}

/** To be run in a transaction. Throws a UserError, and changes nothing, if the database cannot be used. */
export async function applyMigrations(sql: Sql, migrations: string[]): Promise<void> {
  await sql.query("SET LOCAL lock_timeout = 0");
  await sql.query("SELECT pg_advisory_xact_lock($1)", [MIGRATION_LOCK], patient);
  const version = await schemaVersion(sql);
  if (version > migrations.length) {
    throw new UserError(
      `The database was written by a newer Watchpost (schema ${version}; this one knows ${migrations.length}). ` +
        "It has not been touched. Upgrade Watchpost, or restore a backup from before the upgrade.",
    );
  }
  const obstacle = await obstacleTo(sql, migrations.slice(version));
  if (obstacle) throw new UserError(`This database will not do: ${obstacle.cause}. To mend that, ${obstacle.fix}.`);
  await sql.query(
    "CREATE TABLE IF NOT EXISTS watchpost_migrations (version integer PRIMARY KEY, applied_at timestamptz NOT NULL)",
  );
  for (const [index, migration] of migrations.entries()) {
    if (index < version) continue;
    await sql.query(migration, undefined, patient);
    await sql.query("INSERT INTO watchpost_migrations VALUES ($1, now())", [index + 1]);
  }
}

/** 0 before the first start. */
export async function schemaVersion(sql: Sql): Promise<number> {
  const found = await sql.query(
    "SELECT FROM pg_tables WHERE (schemaname, tablename) = (current_schema(), 'watchpost_migrations')",
  );
  const [latest] =
    found.length > 0
      ? await sql.query<{ version?: number }>("SELECT max(version) AS version FROM watchpost_migrations")
      : [];
  return latest?.version ?? 0;
}

/** In the order in which they are made, so each comes after those that it refers to. */
export function tablesOf(migrations: string[]): string[] {
  return [...migrations.join().matchAll(/CREATE TABLE (\w+)/g)].map(([, name]) => name!);
}

/** What keeps Watchpost from using this database and applying the `pending` migrations, if anything. Writes nothing. */
export async function obstacleTo(sql: Sql, pending: string[]): Promise<{ cause: string; fix: string } | undefined> {
  const [found] = await sql.query<{ encoding: string; schema?: string; taken: string[] }>(
    `SELECT current_setting('server_encoding') AS encoding, current_schema() AS schema, ARRAY(
       SELECT name FROM unnest($1::text[]) AS name WHERE EXISTS (
         SELECT FROM pg_type JOIN pg_namespace n ON n.oid = typnamespace WHERE (nspname, typname) = (current_schema(), name))
     ) AS taken`,
    [tablesOf(pending)],
  );
  const { encoding, schema, taken } = found!;
  if (!FIT_ENCODINGS.includes(encoding)) {
    return {
      cause: `its encoding is ${encoding}, which cannot hold all text that a target may send`,
      fix: "make one with CREATE DATABASE … ENCODING 'UTF8' TEMPLATE template0; watchpost backup and restore move any history there",
    };
  }
  if (!schema)
    return {
      cause: "no schema of its search_path exists and is open to this user",
      fix: "make one with CREATE SCHEMA",
    };
  if (taken.length === 0) return undefined;
  return {
    cause: `something else has taken names that Watchpost needs for its tables (${taken.join(", ")})`,
    fix: "give Watchpost a database of its own, or a schema: CREATE SCHEMA watchpost, then ALTER ROLE <its user> SET search_path = watchpost",
  };
}
