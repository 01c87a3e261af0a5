import type { Transport } from "../../actions/action.ts";
import { SECOND } from "../../base/duration.ts";
import { at, type Sql } from "../database.ts";

/** One time per transport, that of its next send, is both its rate limit and its pause, for all replicas. */
export async function admitSend(sql: Sql, { name, perSecond = Infinity }: Transport): Promise<number> {
  const now = sql.clock.shared();
  const admitted = await sql.query(
    `INSERT INTO transports VALUES ($1, ${at("$3")}) ON CONFLICT (name) DO UPDATE SET next_send_at = excluded.next_send_at
     WHERE transports.next_send_at <= ${at("$2")} RETURNING name`,
    [name, now, now + SECOND / perSecond],
  );
  if (admitted.length > 0) return 0;
  const [next] = await sql.query<{ at: number }>("SELECT next_send_at AS at FROM transports WHERE name = $1", [name]);
  return Math.max(1, (next?.at ?? 0) - now);
}

export async function pauseTransport(sql: Sql, name: string, ms: number): Promise<void> {
  await sql.query(`UPDATE transports SET next_send_at = ${at("$2")} WHERE name = $1`, [name, sql.clock.shared() + ms]);
}
