import type { Incident } from "../../alerting/incident.ts";
import { addressKey, type Notice } from "../../alerting/notice.ts";
import { subjectOf } from "../../alerting/warning.ts";
import type { Amendment, Unstored } from "../../outbox/ledger.ts";
import type { DeliveryRecord } from "../../outbox/outbox.ts";
import { milliseconds, type Sql, toJsonb } from "../database.ts";
import { saveIncidents, unsettle } from "../incidents.ts";
import { claimedUntil } from "../outbox/claim.ts";
import { endTroublesOf } from "../outbox/settle.ts";
import { presentNames } from "../renames.ts";
import { STAMP } from "./read.ts";

const KEY = `"incidentId" uuid, action text, recipient text, kind text, sequence integer`;

/**
 * To be run in a transaction, and harmless to repeat. Decisions count only for the tests and troubles that are ours to
 * decide on. What was sent is a fact, and is stored whoever sent it.
 */
export async function storeCases(
  sql: Sql,
  { amendments, deliveries }: Unstored,
  isOurs: (name: string) => boolean,
): Promise<void> {
  if (amendments.length + deliveries.length === 0) return;
  const accepted = await acceptable(sql, await underPresentNames(sql, amendments), isOurs);
  await saveIncidents(
    sql,
    accepted.flatMap(({ incident, changed }) => (changed ? [incident] : [])),
  );
  await withdrawNotices(
    sql,
    accepted.flatMap(({ withdrawn }) => withdrawn),
  );
  await saveNotices(
    sql,
    accepted.flatMap(({ notices }) => notices),
  );
  await settleIncidents(
    sql,
    accepted.filter(({ settledAs }) => settledAs),
  );
  if (deliveries.length === 0) return;
  await unsettle(
    sql,
    accepted.filter(({ notices }) => notices.length > 0).map(({ incident }) => incident.id),
  );
  await saveDeliveries(sql, deliveries);
}

/** A replica that was away may bring an incident of a test that has been renamed since. */
async function underPresentNames(sql: Sql, amendments: Amendment[]): Promise<Amendment[]> {
  const names = await presentNames(
    sql,
    amendments.map(({ incident }) => incident.test.name),
  );
  return amendments.map((amendment) => {
    const { incident } = amendment;
    const name = names.get(incident.test.name);
    return name ? { ...amendment, incident: { ...incident, test: { ...incident.test, name } } } : amendment;
  });
}

const wasAttempted = (notice: Notice) => notice.attempts > 0;

async function acceptable(sql: Sql, amendments: Amendment[], isOurs: (name: string) => boolean): Promise<Amendment[]> {
  const doubtful = amendments.filter(({ incident, isNew }) => isNew || !isOurs(subjectOf(incident)));
  if (doubtful.length === 0) return amendments;
  const stored = await sql.query<{ id: string; test: string; open: boolean }>(
    `SELECT id, test, closed_at IS NULL AS open FROM incidents WHERE id = ANY($1)
     UNION SELECT id, test, true FROM incidents WHERE test = ANY($2) AND closed_at IS NULL`,
    [doubtful.map(({ incident }) => incident.id), doubtful.map(({ incident }) => subjectOf(incident))],
  );
  const overtaken = await recoveriesOver(
    sql,
    doubtful.flatMap(({ incident, isNew }) => (isNew && !isOurs(subjectOf(incident)) ? incident : [])),
  );
  const known = new Set(stored.map(({ id }) => id));
  const decided = amendments.flatMap((amendment) => {
    const { incident, notices } = amendment;
    // One that was left out as redundant may have been told of since.
    if (amendment.isNew && !known.has(incident.id))
      return [{ ...amendment, incident: { ...incident, ...overtaken.get(incident.id) }, changed: true }];
    if (isOurs(subjectOf(incident))) return [amendment];
    // People have been told that it is over, so it is. If its test still fails, that makes a new incident.
    const isEnded = notices.some((notice) => notice.kind === "recovery" && wasAttempted(notice));
    return [
      {
        incident,
        changed: isEnded && incident.closedAt !== undefined,
        notices: notices.filter(wasAttempted),
        withdrawn: [],
      },
    ];
  });

  const closing = new Set(
    decided.flatMap(({ incident, changed }) => (changed && incident.closedAt ? [incident.id] : [])),
  );
  const taken = new Set(stored.filter(({ id, open }) => open && !closing.has(id)).map(({ test }) => test));
  // A second incident of the same outage is worth keeping only if someone may have heard of it.
  const isRedundant = ({ incident, isNew, notices }: Amendment) =>
    isNew &&
    !known.has(incident.id) &&
    !incident.closedAt &&
    taken.has(subjectOf(incident)) &&
    !notices.some(wasAttempted);
  return decided.filter((amendment) => !isRedundant(amendment));
}

/**
 * The ends of those open incidents whose test has recovered since, in another incident. Left open, one would swallow the
 * next outage, though the last word that people have is "recovered". Either clock alone can mislead after a step.
 */
async function recoveriesOver(
  sql: Sql,
  incidents: Incident[],
): Promise<Map<string, Pick<Incident, "closedAt" | "closeReason">>> {
  const open = incidents.flatMap((one) =>
    one.closedAt
      ? []
      : { id: one.id, test: subjectOf(one), openedAt: one.openedAt, newsAt: one.newsAt ?? one.alertingSince },
  );
  if (open.length === 0) return new Map();
  const ends = await sql.query<{ id: string; closedAt: number }>(
    `SELECT given.id, ${milliseconds("max(closed_at)")} AS "closedAt"
     FROM jsonb_to_recordset($1) AS given(id text, test text, "openedAt" float8, "newsAt" float8) JOIN incidents USING (test)
     WHERE close_reason = 'recovered' AND (body->>'endedAt')::float8 > "newsAt"
       AND closed_at > to_timestamp("openedAt" / 1000) GROUP BY given.id`,
    [toJsonb(open)],
  );
  return new Map(ends.map(({ id, closedAt }) => [id, { closedAt, closeReason: "recovered" }]));
}

async function withdrawNotices(sql: Sql, notices: Notice[]): Promise<void> {
  if (notices.length === 0) return;
  await sql.query(
    `DELETE FROM outbox o USING jsonb_to_recordset($1) AS n(${KEY}, version integer)
     WHERE (o.incident_id, o.action, o.recipient, o.kind, o.sequence) = (n."incidentId", n.action, n.recipient, n.kind, n.sequence)
       AND o.status = 'pending' AND o.version <= n.version`,
    [toJsonb(notices)],
  );
}

/** A stored notice gives way to a later version, and to the fact that it was sent. */
async function saveNotices(sql: Sql, notices: Notice[]): Promise<void> {
  if (notices.length === 0) return;
  await sql.query(
    `INSERT INTO outbox AS kept (incident_id, action, recipient, kind, sequence, party, wants_reminders, wants_recovery, lapses,
       fallback_for, status, version, delivery_id, tries, refusals, problem, queued_at, last_attempt_at, created_at)
     SELECT "incidentId", action, recipient, kind, sequence, party, "wantsReminders", "wantsRecovery", lapses,
       "fallbackFor", status, version, "deliveryId", attempts, refusals, problem, to_timestamp("queuedAt" / 1000),
       to_timestamp("attemptedAt" / 1000), to_timestamp(("queuedAt" + $2) / 1000)
     FROM ROWS FROM (jsonb_to_recordset($1) AS (${KEY}, party text, "wantsReminders" boolean, "wantsRecovery" boolean,
       lapses boolean, "fallbackFor" text, status text, version integer, "deliveryId" text, attempts integer,
       refusals integer, problem text, "queuedAt" float8, "attemptedAt" float8)) WITH ORDINALITY AS n
     -- An acknowledgement may have come in since the escalation or the reminder was decided on.
     WHERE (SELECT NOT (n.lapses AND n.attempts = 0 AND acknowledged_at IS NOT NULL AND closed_at IS NULL)
            FROM incidents WHERE id = n."incidentId")
     ORDER BY ordinality
     ON CONFLICT (incident_id, action, recipient, kind, sequence) DO UPDATE
     SET party = excluded.party, status = excluded.status, version = greatest(excluded.version, kept.version + 1),
       delivery_id = excluded.delivery_id, tries = greatest(excluded.tries, kept.tries + (excluded.status = 'sent')::integer),
       refusals = excluded.refusals, problem = excluded.problem, queued_at = excluded.queued_at,
       last_attempt_at = excluded.last_attempt_at
     WHERE NOT kept.bounced AND CASE WHEN excluded.status <> 'sent' THEN kept.status <> 'sent' AND excluded.version > kept.version
       ELSE kept.status <> 'sent' OR excluded.last_attempt_at > kept.last_attempt_at END`,
    [toJsonb(notices), sql.clock.now() - sql.clock.shared()],
  );
}

async function settleIncidents(sql: Sql, amendments: Amendment[]): Promise<void> {
  if (amendments.length === 0) return;
  await sql.query(
    `UPDATE incidents i SET settled = true FROM unnest($1::uuid[], $2::text[]) AS given(id, stamp)
     WHERE i.id = given.id AND ${STAMP} = given.stamp`,
    [amendments.map(({ incident }) => incident.id), amendments.map(({ settledAs }) => settledAs)],
  );
}

async function saveDeliveries(sql: Sql, deliveries: DeliveryRecord[]): Promise<void> {
  await sql.query(
    `INSERT INTO deliveries (id, action, recipient, reply_token, status, attempts, provider_id, detail, attempted_at)
     SELECT id, action, recipient, "replyToken", status, attempts, "providerId", detail, to_timestamp("attemptedAt" / 1000)
     FROM jsonb_to_recordset($1) AS given(id text, action text, recipient text, "replyToken" text, status text,
       attempts integer, "providerId" text, detail text, "attemptedAt" float8)
     ON CONFLICT (id) DO UPDATE SET reply_token = excluded.reply_token, status = excluded.status,
       provider_id = excluded.provider_id, detail = excluded.detail, attempted_at = excluded.attempted_at
     WHERE deliveries.status <> 'sent'`,
    [toJsonb(deliveries)],
  );
  // A send that is still under way keeps its lane, and one that has ended counts toward the lane's interval.
  await sql.query(
    `INSERT INTO lanes (action, recipient, version, claimed_until, last_sent_at)
     SELECT action, recipient, 1, max(${claimedUntil("$2")}) FILTER (WHERE status = 'sending'),
       max(to_timestamp(least("attemptedAt" - $3, $2) / 1000)) FILTER (WHERE status IN ('sent', 'failed'))
     FROM jsonb_to_recordset($1) AS given(action text, recipient text, status text, "attemptedAt" float8)
     GROUP BY action, recipient ORDER BY action, recipient
     ON CONFLICT (action, recipient) DO UPDATE SET claimed_until = greatest(lanes.claimed_until, excluded.claimed_until),
       last_sent_at = greatest(lanes.last_sent_at, excluded.last_sent_at)`,
    [toJsonb(deliveries), sql.clock.shared(), sql.clock.now() - sql.clock.shared()],
  );
  const byAge = deliveries.toSorted((a, b) => a.attemptedAt - b.attemptedAt);
  const lastOfEachLane = new Map(byAge.map((delivery) => [addressKey(delivery), delivery]));
  for (const last of lastOfEachLane.values()) if (last.status === "sent") await endTroublesOf(sql, last);
}
