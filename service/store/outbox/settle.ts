import type { Address } from "../../alerting/notice.ts";
import { DELIVERY_TROUBLE, deliveryTroubleName } from "../../alerting/trouble.ts";
import { type Blockage, type Claim, type Outcome, startsInterval } from "../../outbox/outbox.ts";
import { at, type Sql } from "../database.ts";
import { openTrouble } from "../incidents.ts";
import { WAITING } from "./claim.ts";
import { pauseTransport } from "./transports.ts";

/** Carries the key of each notice that is sent, so that no replica's ledger lags behind the commit. */
export const SENT_CHANNEL = "watchpost_sent";

/** Of the outbox row `o`. Word of a delivery trouble never causes another. */
const MAY_CAUSE_TROUBLE = `(SELECT NOT starts_with(test, '${DELIVERY_TROUBLE}') FROM incidents WHERE id = o.incident_id)`;

/** To be run in a transaction. Of a claim that another worker has taken over, only a success still counts. */
export async function settleClaim(sql: Sql, claim: Claim, outcome: Outcome): Promise<void> {
  const stillOurs = await releaseLane(sql, claim, outcome);
  if (!stillOurs && outcome.status !== "sent") return;

  const { status, detail } = outcome;
  const problem = status === "failed" ? outcome.blockage.problem : undefined;
  const rows = await sql.query<{ isNews: boolean }>(
    `WITH recorded AS (UPDATE deliveries SET status = $2, detail = $3, provider_id = $4 WHERE id = $1 AND status <> 'sent'),
     taken AS (SELECT id, problem FROM outbox WHERE delivery_id = $1 AND ${WAITING} FOR UPDATE)
     UPDATE outbox o SET status = $2, version = version + 1, refusals = refusals + ($2 IN ('failed', 'skipped'))::integer,
       problem = CASE WHEN $2 <> 'sent' THEN coalesce($5, o.problem) END
     FROM taken WHERE o.id = taken.id
     RETURNING $2 = 'failed' AND taken.problem IS NULL AND ${MAY_CAUSE_TROUBLE} AS "isNews", CASE WHEN $2 = 'sent' THEN
       pg_notify('${SENT_CHANNEL}', json_build_array(incident_id, action, recipient, kind, sequence)::text) END`,
    [claim.delivery.id, status, detail, status === "sent" ? outcome.providerId : null, problem],
  );

  if (status === "sent") await endTroublesOf(sql, claim);
  if (status === "failed") {
    await dropFollowUps(sql, claim);
    if (rows.some(({ isNews }) => isNews)) await openTrouble(sql, outcome.blockage.trouble);
  }
  if (status === "pending" && outcome.pause) await pauseTransport(sql, outcome.pause.transport, outcome.pause.ms);
  if (status === "pending" && outcome.blockage) await flagLane(sql, claim, outcome.blockage);
}

export async function flagLane(
  sql: Sql,
  { action, recipient }: Address,
  { problem, trouble }: Blockage,
): Promise<void> {
  const causes = await sql.query(
    `WITH waiting AS (SELECT id, incident_id FROM outbox WHERE action = $1 AND recipient = $2 AND ${WAITING}),
     flagged AS (UPDATE outbox SET problem = $3, version = version + 1 WHERE id IN (SELECT id FROM waiting) AND ${WAITING} AND problem IS NULL)
     SELECT FROM waiting o WHERE ${MAY_CAUSE_TROUBLE} LIMIT 1`,
    [action, recipient, problem],
  );
  if (causes.length > 0) await openTrouble(sql, trouble);
}

/** After a success. A server accepts mail that will bounce, so an address that has bounced waits for better proof. */
export async function endTroublesOf(sql: Sql, { action, recipient }: Address): Promise<void> {
  await sql.query(
    `UPDATE incidents SET closed_at = to_timestamp($5 / 1000.0), close_reason = 'recovered'
     WHERE closed_at IS NULL AND test IN ($3, $4)
       AND (test = $3 OR NOT EXISTS (SELECT FROM bouncing_lanes WHERE action = $1 AND recipient = $2))`,
    [
      action,
      recipient,
      deliveryTroubleName({ action, recipient: "" }),
      deliveryTroubleName({ action, recipient }),
      sql.clock.now(),
    ],
  );
}

/** Nobody gets a recovery for a failure that never reached them. It would be next, before any replica has looked. */
async function dropFollowUps(sql: Sql, { action, recipient, delivery }: Claim): Promise<void> {
  await sql.query(
    `DELETE FROM outbox WHERE action = $1 AND recipient = $2 AND kind = 'recovery' AND lapses AND status = 'pending'
       AND incident_id IN (SELECT incident_id FROM outbox WHERE delivery_id = $3 AND kind = 'failure')`,
    [action, recipient, delivery.id],
  );
}

async function releaseLane(sql: Sql, { action, recipient, version }: Claim, outcome: Outcome): Promise<boolean> {
  const retry = outcome.status === "pending" ? outcome : undefined;
  const sentAt = startsInterval(outcome) ? sql.clock.shared() : undefined;
  const released = await sql.query(
    `UPDATE lanes SET version = version + 1, claimed_until = NULL, last_error = $5, last_error_scope = $6,
       last_sent_at = coalesce(${at("$4")}, last_sent_at),
       failed_attempts = CASE WHEN $6::text IS NULL THEN 0 ELSE failed_attempts + 1 END
     WHERE action = $1 AND recipient = $2 AND version = $3 RETURNING version`,
    [action, recipient, version, sentAt, retry?.detail, retry?.scope],
  );
  return released.length > 0;
}
