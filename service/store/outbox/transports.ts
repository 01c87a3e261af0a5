import type { Transport } from "../../actions/action.ts";
import { SECOND } from "../../base/duration.ts";
import type { Sql } from "../database.ts";

/** One time per transport, that of its next send, is both its rate limit and its pause, for all replicas. */
export async function admitSend(sql: Sql, { name, perSecond = Infinity }: Transport): Promise<number> {
  const admitted = await sql.query(
    `INSERT INTO transports VALUES ($1, clock_timestamp() + $2 * interval '1 ms')
     ON CONFLICT (name) DO UPDATE SET next_send_at = clock_timestamp() + $2 * interval '1 ms'
     WHERE transports.next_send_at <= clock_timestamp() RETURNING name`,
    [name, SECOND / perSecond],
  );
  if (admitted.length > 0) return 0;
  const [next] = await sql.query<{ waitMs: number }>(
    `SELECT ceil(extract(epoch FROM next_send_at - now()) * 1000) AS "waitMs" FROM transports WHERE name = $1`,
    [name],
  );
  return Math.max(1, next?.waitMs ?? 0);
}

export async function pauseTransport(sql: Sql, name: string, ms: number): Promise<void> {
  await sql.query("UPDATE transports SET next_send_at = now() + $2 * interval '1 ms' WHERE name = $1", [name, ms]);
}
