import type { Place } from "../../mail/imap/session.ts";
import type { Sql } from "../database.ts";

/** Longer than fetching and storing one message may take. */
const CLAIM = "1 minute";
const IS_AT = "(name, uid_validity, uid) = ($1, $2, $3)";

/** Where reading stands. A mailbox that is new to us is watched from now. */
export async function placeIn(sql: Sql, mailbox: string): Promise<Place & { watchedSince: number }> {
  const [found] = await sql.query<Place & { watchedSince: number }>(
    `SELECT uid_validity AS validity, uid, watched_since AS "watchedSince" FROM mailboxes WHERE name = $1`,
    [mailbox],
  );
  if (found) return found;
  await sql.query("INSERT INTO mailboxes (name) VALUES ($1) ON CONFLICT DO NOTHING", [mailbox]);
  return placeIn(sql, mailbox);
}

/** Takes the right to read on from `place`, unless another replica has it or has moved on. */
export async function claimPlace(sql: Sql, mailbox: string, { validity, uid }: Place): Promise<boolean> {
  const claimed = await sql.query(
    `UPDATE mailboxes SET claimed_until = now() + interval '${CLAIM}'
     WHERE ${IS_AT} AND NOT coalesce(claimed_until BETWEEN now() AND now() + 2 * interval '${CLAIM}', false) RETURNING true`,
    [mailbox, validity, uid],
  );
  return claimed.length > 0;
}

/** Ends the claim on `from`. Does nothing if another replica has moved on meanwhile. */
export async function movePlace(sql: Sql, mailbox: string, from: Place, to: Place): Promise<void> {
  await sql.query(`UPDATE mailboxes SET uid_validity = $4, uid = $5, claimed_until = NULL WHERE ${IS_AT}`, [
    mailbox,
    from.validity,
    from.uid,
    to.validity,
    to.uid,
  ]);
}
