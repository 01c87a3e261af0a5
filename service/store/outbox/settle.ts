import type { Address } from "../../alerting/change.ts";
import { deliveryTroubleName, troublesEndedBy } from "../../alerting/trouble.ts";
import type { Claim, Diversion, Outcome } from "../../outbox/outbox.ts";
import type { Sql } from "../database.ts";
import { closeIncidents } from "../incidents.ts";
import { WAITING } from "./claim.ts";
import { divertRows, queueRecoveries } from "./enqueue.ts";
import { pauseTransport } from "./transports.ts";

/** Carries the id of each row that is sent, so that no replica's copy of the outbox lags behind the commit. */
export const SENT_CHANNEL = "watchpost_sent";

/** To be run in a transaction. Of a claim that another worker has taken over, only a success still counts. */
export async function settleClaim(sql: Sql, claim: Claim, outcome: Outcome): Promise<void> {
  const stillOurs = await releaseLane(sql, claim, outcome);
  if (!stillOurs && outcome.status !== "sent") return;

  const { id } = claim.delivery;
  const rows = await sql.query<{ id: number }>(
    `WITH recorded AS (UPDATE deliveries SET status = $2, detail = $3, provider_id = $4 WHERE id = $1 AND status <> 'sent')
     UPDATE outbox SET status = $2 WHERE delivery_id = $1 AND ${WAITING} RETURNING id`,
    [id, outcome.status, outcome.detail, outcome.status === "sent" ? outcome.providerId : null],
  );

  if (outcome.status === "sent") {
    await sql.query("SELECT pg_notify($1, id::text) FROM unnest($2::bigint[]) AS id", [SENT_CHANNEL, idsOf(rows)]);
    await queueRecoveries(
      sql,
      await closeIncidents(sql, await troublesEnded(sql, claim), "recovered", sql.clock.now()),
    );
  } else if (outcome.status === "failed") {
    await divertRows(sql, idsOf(rows), outcome.diversion);
  } else if (outcome.status === "pending") {
    if (outcome.pause) await pauseTransport(sql, outcome.pause.transport, outcome.pause.ms);
    if (outcome.diversion) await divertLane(sql, claim, outcome.diversion);
  }
}

export async function divertLane(sql: Sql, { action, recipient }: Address, diversion: Diversion): Promise<void> {
  const rows = await sql.query<{ id: number }>(
    `SELECT id FROM outbox WHERE action = $1 AND recipient = $2 AND ${WAITING} AND NOT diverted`,
    [action, recipient],
  );
  await divertRows(sql, idsOf(rows), diversion);
}

/** A server accepts mail that will bounce, so the trouble of an address that has bounced waits for better proof. */
async function troublesEnded(sql: Sql, { action, recipient }: Address): Promise<string[]> {
  const bouncing = await sql.query("SELECT FROM bouncing_lanes WHERE action = $1 AND recipient = $2", [
    action,
    recipient,
  ]);
  return bouncing.length > 0
    ? [deliveryTroubleName({ action, recipient: "" })]
    : troublesEndedBy({ action, recipient });
}

async function releaseLane(sql: Sql, { action, recipient, version }: Claim, outcome: Outcome): Promise<boolean> {
  const retry = outcome.status === "pending" ? outcome : undefined;
  const released = await sql.query(
    `UPDATE lanes SET version = version + 1, claimed_until = NULL, last_error = $5, last_error_scope = $6,
       last_sent_at = CASE WHEN $4 IN ('sent', 'failed') THEN now() ELSE last_sent_at END,
       failed_attempts = CASE WHEN $4 = 'pending' THEN failed_attempts + 1 ELSE 0 END
     WHERE action = $1 AND recipient = $2 AND version = $3 RETURNING version`,
    [action, recipient, version, outcome.status, retry?.detail, retry?.scope],
  );
  return released.length > 0;
}

const idsOf = (rows: { id: number }[]) => rows.map(({ id }) => id);
