import { MINUTE } from "../base/duration.ts";
import { UserError } from "../base/errors.ts";
import type { Database } from "./database.ts";
import core from "./migrations/001-core.ts";
import feedback from "./migrations/002-feedback.ts";
import heartbeats from "./migrations/003-heartbeats.ts";
import upkeep from "./migrations/004-upkeep.ts";
import standings from "./migrations/005-standings.ts";
import timeline from "./migrations/006-timeline.ts";
import pings from "./migrations/007-pings.ts";

/** A migration's number is its place here. A released one is never edited. */
export const MIGRATIONS = [core, feedback, heartbeats, upkeep, standings, timeline, pings];

/** Any number that all versions agree on. */
const MIGRATION_LOCK = 0x57_50_4d_47;
const patient = { timeoutMs: 10 * MINUTE };

/** Brings the schema up to date in one transaction. Replicas that start together take turns. */
export async function migrate(database: Database, migrations = MIGRATIONS): Promise<void> {
  await database.transaction(async (sql) => {
    await sql.query("SET LOCAL lock_timeout = 0");
    await sql.query("SELECT pg_advisory_xact_lock($1)", [MIGRATION_LOCK], patient);
    await sql.query(
      "CREATE TABLE IF NOT EXISTS watchpost_migrations (version integer PRIMARY KEY, applied_at timestamptz NOT NULL)",
    );
    const [{ version = 0 } = {}] = await sql.query<{ version?: number }>(
      "SELECT max(version) AS version FROM watchpost_migrations",
    );
    if (version > migrations.length) {
      throw new UserError(
        `The database was written by a newer Watchpost (schema ${version}; this one knows ${migrations.length}). ` +
          "It has not been touched. Upgrade Watchpost, or restore a backup from before the upgrade.",
      );
    }
    for (const [index, migration] of migrations.entries()) {
      if (index < version) continue;
      await sql.query(migration, undefined, patient);
      await sql.query("INSERT INTO watchpost_migrations VALUES ($1, now())", [index + 1]);
    }
  });
}
