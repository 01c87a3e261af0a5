import type { Alert } from "../../alerting/incident.ts";
import { type Address, type Notice, noticeKey } from "../../alerting/notice.ts";
import {
  alertOf,
  type Claim,
  CLAIM_MS,
  deliveryIdOf,
  type Lane,
  newReplyToken,
  nextGroup,
} from "../../outbox/outbox.ts";
import { QUEUED_AT } from "../cases/read.ts";
import { at, type Sql } from "../database.ts";
import { INCIDENT } from "../incidents.ts";

/** No message attaches the evidence of more incidents than this. */
const ROWS_WITH_EVIDENCE = 10;

export const WAITING = "status IN ('pending', 'sending')";
export const claimedUntil = (now: string) => `${at(now)} + interval '${CLAIM_MS} ms'`;

type ClaimedRow = Alert & Pick<Notice, "incidentId" | "sequence" | "status" | "refusals"> & { id: number };

export function listLanes(sql: Sql): Promise<Lane[]> {
  return sql.query(
    `SELECT waiting.*, coalesce(version, 0) AS version, coalesce(claimed_until > ${at("$1")}, false) AS claimed,
       last_sent_at AS "lastSentAt", last_attempt_at AS "lastAttemptAt", coalesce(failed_attempts, 0) AS "failedAttempts",
       last_error AS "lastError", last_error_scope AS "lastErrorScope"
     FROM (
       SELECT action, recipient, min(${QUEUED_AT}) AS "oldestAt", max(${QUEUED_AT}) AS "newestAt",
         count(*) FILTER (WHERE problem IS NULL) AS unflagged
       FROM outbox o WHERE ${WAITING} GROUP BY action, recipient
     ) AS waiting LEFT JOIN lanes USING (action, recipient)
     ORDER BY greatest("oldestAt", last_attempt_at), action, recipient`,
    [sql.clock.shared()],
  );
}

/** To be run in a transaction. Gives nothing if the lane has changed since it was read. */
export async function claimLane(sql: Sql, lane: Lane, limit: number, party?: string): Promise<Claim | undefined> {
  const { action, recipient } = lane;
  const now = sql.clock.shared();
  const [held] = await sql.query<{ version: number }>(
    `INSERT INTO lanes (action, recipient, version, claimed_until, last_attempt_at) VALUES ($1, $2, 1, ${claimedUntil("$4")}, ${at("$4")})
     ON CONFLICT (action, recipient) DO UPDATE
     SET version = lanes.version + 1, claimed_until = excluded.claimed_until, last_attempt_at = excluded.last_attempt_at
     WHERE lanes.version = $3 AND coalesce(lanes.claimed_until <= excluded.last_attempt_at, true) RETURNING version`,
    [action, recipient, lane.version, now],
  );
  if (!held) return undefined;

  const rows = nextGroup(await lockWaiting(sql, lane, limit), ({ incident }) => incident.test.name);
  if (rows.length === 0) {
    await sql.query("UPDATE lanes SET claimed_until = NULL WHERE action = $1 AND recipient = $2", [action, recipient]);
    return undefined;
  }

  const noticeKeys = rows.map((row) => noticeKey({ ...row, action, recipient }));
  const id = deliveryIdOf(noticeKeys);
  const [stored] = await sql.query<{ replyToken: string }>(
    `WITH taken AS (
       UPDATE outbox SET status = 'sending', delivery_id = $1, last_attempt_at = ${at("$6")}, tries = tries + 1,
         version = version + 1, party = coalesce($7, party)
       WHERE id = ANY($5)
     )
     INSERT INTO deliveries (id, action, recipient, reply_token, status, attempts, attempted_at)
     VALUES ($1, $2, $3, $4, 'sending', 1, now())
     ON CONFLICT (id) DO UPDATE SET status = 'sending', attempts = deliveries.attempts + 1, attempted_at = now()
     RETURNING reply_token AS "replyToken"`,
    [id, action, recipient, newReplyToken(), rows.map((row) => row.id), now, party],
  );
  const alerts = rows.map((row) => alertOf(row, row.incident));
  const interrupted = rows.some(({ status }) => status === "sending");
  const delivery = { id, recipient, alerts, replyToken: stored!.replyToken };
  return { action, recipient, version: held.version, noticeKeys, interrupted, delivery };
}

function lockWaiting(sql: Sql, { action, recipient }: Address, limit: number): Promise<ClaimedRow[]> {
  return sql.query(
    `SELECT o.id, incident_id AS "incidentId", kind, sequence, status, refusals, fallback_for AS "fallbackFor",
       CASE WHEN i.evidence IS NOT NULL AND row_number() OVER (ORDER BY o.id) <= ${ROWS_WITH_EVIDENCE}
         THEN ${INCIDENT} || jsonb_build_object('evidence', i.evidence) ELSE ${INCIDENT} END AS incident
     FROM (
       SELECT * FROM outbox WHERE action = $1 AND recipient = $2 AND ${WAITING} ORDER BY id LIMIT $3 FOR UPDATE
     ) AS o JOIN incidents i ON i.id = o.incident_id
     ORDER BY o.id`,
    [action, recipient, limit],
  );
}

export async function renewClaim(sql: Sql, { action, recipient, version }: Claim): Promise<void> {
  await sql.query(
    `UPDATE lanes SET claimed_until = ${claimedUntil("$4")} WHERE action = $1 AND recipient = $2 AND version = $3`,
    [action, recipient, version, sql.clock.shared()],
  );
}

/** For a process that has the database to itself, and so knows that whoever held a claim is dead. */
export async function releaseAllClaims(sql: Sql): Promise<void> {
  await sql.query("UPDATE lanes SET claimed_until = NULL WHERE claimed_until IS NOT NULL");
}

/** To be run in a transaction. Writes to the tables that sending needs and leaves nothing behind, to see that it can. */
export async function probeOutbox(sql: Sql): Promise<void> {
  await sql.query(
    `SAVEPOINT probe;
     INSERT INTO lanes (action, recipient) VALUES ('', gen_random_uuid());
     INSERT INTO transports VALUES (gen_random_uuid(), now());
     INSERT INTO deliveries VALUES (gen_random_uuid(), '', '', gen_random_uuid(), 'skipped', 0, now());
     UPDATE outbox SET status = status WHERE false;
     ROLLBACK TO probe`,
  );
}
