import { at, type Sql } from "./database.ts";

/** A test was found to have `enabled: false`. */
export interface Pause {
  test: string;
  time: number;
  tokenHashes: string[];
}

/** The last verdict of each test ends here, so that the pause is neither uptime nor downtime. Harmless to repeat. */
export async function savePauses(sql: Sql, pauses: Pause[]): Promise<void> {
  await sql.query(
    `UPDATE latest_results SET stands_until = greatest(started_at, ${at("time")})
     FROM json_to_recordset($1) AS given(test text, time float8) JOIN tests ON name = test
     WHERE test_id = id AND stands_until > ${at("time")}`,
    [JSON.stringify(pauses)],
  );
  await sql.query(
    `INSERT INTO heartbeats (token_hash, paused) SELECT DISTINCT unnest($1::text[]), true ORDER BY 1
     ON CONFLICT (token_hash) DO UPDATE SET paused = true`,
    [pauses.flatMap(({ tokenHashes }) => tokenHashes)],
  );
}

/** The heartbeats whose jobs owe no ping yet: those that are paused, and those with no ping since they were resumed. */
export async function readRespites(sql: Sql): Promise<Map<string, { paused: boolean; resumedAt?: number }>> {
  const rows = await sql.query<{ tokenHash: string; paused: boolean; resumedAt?: number }>(
    `WITH set_back AS (UPDATE heartbeats SET resumed_at = now() WHERE resumed_at > now())
     SELECT token_hash AS "tokenHash", paused, resumed_at AS "resumedAt" FROM heartbeats
     WHERE paused OR resumed_at > coalesce(pinged_at, '-infinity')`,
  );
  return new Map(rows.map(({ tokenHash, ...respite }) => [tokenHash, respite]));
}

/** Their time counts from now. A failure that a job reported earlier is forgotten, and does not pass for a success. */
export async function resumeHeartbeats(sql: Sql, tokenHashes: string[]): Promise<void> {
  await sql.query(
    `WITH resumed AS (
       UPDATE heartbeats SET paused = false, resumed_at = now(), configured_at = now(), failure = NULL,
         pinged_at = CASE WHEN failure IS NULL THEN pinged_at END
       WHERE paused AND token_hash = ANY($1) RETURNING token_hash
     )
     UPDATE pings SET unheeded = false WHERE unheeded AND token_hash IN (TABLE resumed)`,
    [tokenHashes],
  );
}
