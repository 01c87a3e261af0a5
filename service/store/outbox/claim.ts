import type { Address } from "../../alerting/change.ts";
import type { Alert } from "../../alerting/incident.ts";
import {
  type Claim,
  CLAIM_MS,
  deliveryIdOf,
  type Lane,
  newReplyToken,
  type OutboxRow,
  rowKey,
} from "../../outbox/outbox.ts";
import type { Sql } from "../database.ts";
import { INCIDENT } from "../incidents.ts";

/** No message attaches the evidence of more incidents than this. */
const ROWS_WITH_EVIDENCE = 10;

export const WAITING = "status IN ('pending', 'sending')";
export const CLAIMED_UNTIL = `now() + interval '${CLAIM_MS} ms'`;

type ClaimedRow = Alert & Pick<OutboxRow, "sequence" | "status"> & { id: number };

export async function listLanes(sql: Sql): Promise<{ now: number; lanes: Lane[] }> {
  const lanes = await sql.query<Lane & { now: number }>(
    `SELECT now(), waiting.*, coalesce(version, 0) AS version, coalesce(claimed_until > now(), false) AS claimed,
       last_sent_at AS "lastSentAt", last_attempt_at AS "lastAttemptAt", coalesce(failed_attempts, 0) AS "failedAttempts",
       last_error AS "lastError", last_error_scope AS "lastErrorScope"
     FROM (
       SELECT action, recipient, min(created_at) AS "oldestAt", max(created_at) AS "newestAt",
         count(*) FILTER (WHERE NOT diverted) AS undiverted
       FROM outbox WHERE ${WAITING} GROUP BY action, recipient
     ) AS waiting LEFT JOIN lanes USING (action, recipient)
     ORDER BY greatest("oldestAt", last_attempt_at)`,
  );
  return { now: lanes[0]?.now ?? sql.clock.now(), lanes };
}

/** To be run in a transaction. Gives nothing if the lane has changed since it was read. */
export async function claimLane(sql: Sql, lane: Lane, limit: number): Promise<Claim | undefined> {
  const { action, recipient } = lane;
  const [held] = await sql.query<{ version: number }>(
    `INSERT INTO lanes (action, recipient, version, claimed_until, last_attempt_at) VALUES ($1, $2, 1, ${CLAIMED_UNTIL}, now())
     ON CONFLICT (action, recipient) DO UPDATE
     SET version = lanes.version + 1, claimed_until = excluded.claimed_until, last_attempt_at = now()
     WHERE lanes.version = $3 AND coalesce(lanes.claimed_until <= now(), true) RETURNING version`,
    [action, recipient, lane.version],
  );
  if (!held) return undefined;

  await dropFollowUpsOfLostFailures(sql, lane);
  const rows = await lockWaiting(sql, lane, limit);
  if (rows.length === 0) {
    await sql.query("UPDATE lanes SET claimed_until = NULL WHERE action = $1 AND recipient = $2", [action, recipient]);
    return undefined;
  }

  const rowKeys = rows.map((row) => rowKey({ ...row, action, recipient, incidentId: row.incident.id }));
  const id = deliveryIdOf(rowKeys);
  const [stored] = await sql.query<{ replyToken: string }>(
    `WITH taken AS (UPDATE outbox SET status = 'sending', delivery_id = $1 WHERE id = ANY($5))
     INSERT INTO deliveries (id, action, recipient, reply_token, status, attempts, attempted_at)
     VALUES ($1, $2, $3, $4, 'sending', 1, now())
     ON CONFLICT (id) DO UPDATE SET status = 'sending', attempts = deliveries.attempts + 1, attempted_at = now()
     RETURNING reply_token AS "replyToken"`,
    [id, action, recipient, newReplyToken(), rows.map((row) => row.id)],
  );
  const alerts = rows.map(({ kind, incident, fallbackFor }) => ({ kind, incident, fallbackFor }));
  const interrupted = rows.some(({ status }) => status === "sending");
  const delivery = { id, recipient, alerts, replyToken: stored!.replyToken };
  return { action, recipient, version: held.version, rowKeys, interrupted, delivery };
}

/** Nobody gets a recovery for a failure that never reached them. */
async function dropFollowUpsOfLostFailures(sql: Sql, { action, recipient }: Address): Promise<void> {
  await sql.query(
    `DELETE FROM outbox o USING outbox lost
     WHERE o.action = $1 AND o.recipient = $2 AND o.status = 'pending' AND lost.kind = 'failure' AND lost.status = 'failed'
       AND (lost.incident_id, lost.action, lost.recipient) = (o.incident_id, o.action, o.recipient)`,
    [action, recipient],
  );
}

function lockWaiting(sql: Sql, { action, recipient }: Address, limit: number): Promise<ClaimedRow[]> {
  return sql.query(
    `SELECT o.id, kind, sequence, status, fallback_for AS "fallbackFor",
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
    `UPDATE lanes SET claimed_until = ${CLAIMED_UNTIL} WHERE action = $1 AND recipient = $2 AND version = $3`,
    [action, recipient, version],
  );
}

/** For a process that has the database to itself, and so knows that whoever held a claim is dead. */
export async function releaseAllClaims(sql: Sql): Promise<void> {
  await sql.query("UPDATE lanes SET claimed_until = NULL WHERE claimed_until IS NOT NULL");
}
