import { at, type Sql } from "./database.ts";

/** Also forgets those that have long expired by themselves, which keeps the table small. */
export async function endSession(sql: Sql, cookieHash: string, expiresAt: number): Promise<void> {
  await sql.query(
    `WITH forgotten AS (DELETE FROM ended_sessions WHERE expires_at < now() - interval '7 days')
     INSERT INTO ended_sessions VALUES ($1, ${at("$2")}) ON CONFLICT DO NOTHING`,
    [cookieHash, expiresAt],
  );
}

export async function hasEnded(sql: Sql, cookieHash: string): Promise<boolean> {
  return (await sql.query("SELECT FROM ended_sessions WHERE cookie_hash = $1", [cookieHash])).length > 0;
}
