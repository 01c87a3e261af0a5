import { BELIEVED_NOW } from "./believed-time.ts";
import type { Sql } from "./database.ts";

/** What is known of one heartbeat. Times are by the database's clock, which all replicas share. */
export interface Pulse {
  configuredAt: number;
  pingedAt?: number | undefined;
  /** Set, if only to empty text, when the last ping reported a failure. */
  failure?: string | undefined;
  /** The latest failure that has not yet failed the test often enough to alert, whatever came after it. */
  unheeded?: { id: number; text: string } | undefined;
}

/** A time in which no replica could take and store a ping. */
export interface Gap {
  from: number;
  to: number;
}

const GAPS_KEPT = 100;

/** Adds the heartbeats that are new, and forgets those that no replica has registered for an hour. */
export async function registerHeartbeats(sql: Sql, tokenHashes: string[]): Promise<void> {
  await sql.query(
    `INSERT INTO heartbeats (token_hash) SELECT unnest($1::text[]) ORDER BY 1
     ON CONFLICT (token_hash) DO UPDATE SET registered_at = now()`,
    [tokenHashes],
  );
  await sql.query(`DELETE FROM heartbeats WHERE registered_at < ${BELIEVED_NOW} - interval '1 hour'`);
  await sql.query(
    "DELETE FROM heartbeat_gaps WHERE ended_at IN (SELECT ended_at FROM heartbeat_gaps ORDER BY 1 DESC OFFSET $1)",
    [GAPS_KEPT],
  );
}

/**
 * Notes that a replica is taking pings, and a gap if none has said so for `longestPauseMs`. Gives the time.
 *
 * If the clock was set back since, the stored times move with it and so keep their age. The heartbeats in `byCalendar`
 * only leave the future: moved to before the time it answered, a ping would be expected a second time.
 */
export async function markListening(sql: Sql, longestPauseMs: number, byCalendar: string[]): Promise<number> {
  const moved = (time: string) =>
    `${time} = CASE WHEN token_hash <> ALL($2) THEN ${time} - step WHEN ${time} > now THEN now ELSE ${time} END`;
  // The clock is read once the lock is held, or having waited for another replica would look like a step.
  const [{ now = 0 } = {}] = await sql.query<{ now?: number }>(
    `WITH locked AS (SELECT seen_at FROM heartbeat_listening FOR UPDATE),
     last AS (SELECT seen_at, clock_timestamp() AS now FROM locked),
     gap AS (INSERT INTO heartbeat_gaps SELECT seen_at, now FROM last WHERE seen_at < now - $1 * interval '1 ms'),
     back AS (SELECT now, seen_at - now AS step FROM last WHERE seen_at > now),
     gaps AS (UPDATE heartbeat_gaps SET began_at = began_at - step, ended_at = ended_at - step FROM back),
     pulses AS (
       UPDATE heartbeats SET ${moved("configured_at")}, ${moved("pinged_at")}, registered_at = registered_at - step FROM back
     )
     UPDATE heartbeat_listening SET seen_at = now FROM last RETURNING now`,
    [longestPauseMs, byCalendar],
  );
  return now;
}

export function listGaps(sql: Sql): Promise<Gap[]> {
  return sql.query(`SELECT began_at AS "from", ended_at AS "to" FROM heartbeat_gaps ORDER BY ended_at`);
}

export async function readPulses(sql: Sql): Promise<Map<string, Pulse>> {
  const rows = await sql.query<Pulse & { tokenHash: string }>(
    `SELECT token_hash AS "tokenHash", configured_at AS "configuredAt", pinged_at AS "pingedAt", failure,
       (SELECT json_build_object('id', id, 'text', text) FROM pings
        WHERE token_hash = h.token_hash AND unheeded ORDER BY id DESC LIMIT 1) AS unheeded
     FROM heartbeats h`,
  );
  return new Map(rows.map(({ tokenHash, ...pulse }) => [tokenHash, pulse]));
}
