import { at, type Sql } from "./database.ts";

export const PINGS_KEPT = 20;

/** What a job says when it calls. A `log` only leaves a line. */
export interface Call {
  kind: "success" | "failure" | "start" | "log";
  text: string;
}

export interface Ping extends Call {
  at: number;
  /** The job's running time, if it called at its start too. */
  ranMs?: number;
}

/** A ping that had to wait for the database has its `time`. It does not replace a later one, which another replica took. */
export async function savePing(
  sql: Sql,
  tokenHash: string,
  { kind, text, time, isHeeded }: Call & { time?: number; isHeeded: boolean },
): Promise<void> {
  await sql.query(
    `WITH given AS (SELECT coalesce(${at("$4")}, now()) AS time, $2 IN ('success', 'failure') AS is_end),
     pulse AS (
       UPDATE heartbeats SET pinged_at = time, failure = CASE WHEN $2 = 'failure' THEN $3 END FROM given
       WHERE token_hash = $1 AND is_end AND (pinged_at > ${at("$4")}) IS NOT TRUE
     ),
     older AS (
       DELETE FROM pings WHERE token_hash = $1
         AND id IN (SELECT id FROM pings WHERE token_hash = $1 ORDER BY id DESC OFFSET ${PINGS_KEPT - 1})
         AND (NOT unheeded OR $2 = 'failure')
     )
     INSERT INTO pings (token_hash, at, kind, text, ran_ms, unheeded)
     SELECT $1, time, $2, $3, (
       SELECT CASE WHEN is_end AND kind = 'start' AND at <= time THEN round(extract(epoch FROM time - at) * 1000) END
       FROM pings WHERE token_hash = $1 AND kind <> 'log' ORDER BY id DESC LIMIT 1
     ), $2 = 'failure' AND NOT $5 FROM given`,
    [tokenHash, kind, text, time, isHeeded],
  );
}

/** The failures up to this one have had their effect. */
export async function heedFailures(sql: Sql, tokenHash: string, id: number): Promise<void> {
  await sql.query("UPDATE pings SET unheeded = false WHERE token_hash = $1 AND id <= $2 AND unheeded", [tokenHash, id]);
}

/** Newest first. */
export function listPings(sql: Sql, tokenHashes: string[]): Promise<Ping[]> {
  return sql.query(
    `SELECT at, kind, text, ran_ms AS "ranMs" FROM pings WHERE token_hash = ANY($1) ORDER BY id DESC LIMIT ${PINGS_KEPT}`,
    [tokenHashes],
  );
}
