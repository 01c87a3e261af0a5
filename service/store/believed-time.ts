import { advanceBelief, type Belief } from "../schedule/belief.ts";
import type { Sql } from "./database.ts";

/** For a condition that deletes by age. */
export const BELIEVED_NOW = "least(now(), (SELECT at FROM believed_time))";

export async function believedNow(sql: Sql): Promise<number> {
  const [believed] = await sql.query<{ at: number }>(`SELECT ${BELIEVED_NOW} AS at`);
  return believed!.at;
}

/** Adds this process's running time to the belief that all replicas share. */
export class Timekeeper {
  #last: { at: number; monotonic: number } | undefined;

  /** To be run in a transaction. Gives the size of a jump that has just come into doubt, or 0. */
  async advance(sql: Sql): Promise<number> {
    const [stored] = await sql.query<Belief & { now: number }>(
      `SELECT at, jump_ms AS "jumpMs", doubted_ms AS "doubtedMs", now() FROM believed_time FOR UPDATE`,
    );
    if (!stored) throw new Error("the table believed_time has lost its row");
    const monotonic = sql.clock.monotonic();
    const last = this.#last ?? { at: stored.at, monotonic };
    // Time in which other replicas ran too, and which they have added, must not count again.
    const ranMs = Math.max(0, monotonic - last.monotonic - Math.max(0, stored.at - last.at));
    // Rows are stamped by either clock, so the one that is behind decides.
    const { at, jumpMs, doubtedMs } = advanceBelief(stored, ranMs, Math.min(stored.now, sql.clock.now()));
    await sql.query("UPDATE believed_time SET at = to_timestamp($1 / 1000.0), jump_ms = $2, doubted_ms = $3", [
      at,
      jumpMs,
      doubtedMs,
    ]);
    this.#last = { at, monotonic };
    return doubtedMs === 0 ? jumpMs : 0;
  }
}
