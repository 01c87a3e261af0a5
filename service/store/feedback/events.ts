import { type MailEvent, meansUndelivered, suppresses } from "../../mail/event.ts";
import type { Suppression } from "../../mail/suppression.ts";
import type { Sql } from "../database.ts";
import { recountSoftBounces, suppressForGood } from "./suppressions.ts";

/**
 * To be run under `lockFeedback`. Stores the events, brings the suppression list into line with them, and gives the
 * entries that it wrote. Of two reports of the same thing the earlier is kept, whichever came first.
 */
export async function recordEvents(sql: Sql, events: MailEvent[]): Promise<Suppression[]> {
  if (events.length === 0) return [];
  await sql.query(
    `INSERT INTO mail_events (provider_id, recipient, kind, grade, at, delivery_id, reason, detail, sender, subject, awaits_diversion)
     SELECT DISTINCT ON (1, 2, 3, 4) "providerId", recipient, kind, grade, to_timestamp(at / 1000), "deliveryId", reason, detail,
       sender, subject, undelivered
     FROM jsonb_to_recordset($1) AS given("providerId" text, recipient text, kind text, grade text, at float8,
       "deliveryId" text, reason text, detail text, sender text, subject text, undelivered boolean)
     ORDER BY 1, 2, 3, 4, 5
     ON CONFLICT (provider_id, recipient, kind, grade) DO UPDATE SET at = excluded.at, reason = excluded.reason,
       detail = excluded.detail, delivery_id = coalesce(mail_events.delivery_id, excluded.delivery_id)
     WHERE excluded.at < mail_events.at`,
    [
      JSON.stringify(
        events.map((event) => ({ ...event, undelivered: meansUndelivered(event) || event.kind === "delayed" })),
      ),
    ],
  );
  const addressesOf = (wanted: (event: MailEvent) => boolean) => [
    ...new Set(events.filter(wanted).map(({ recipient }) => recipient)),
  ];
  const dead = addressesOf(suppresses);
  const doubtful = addressesOf(({ kind, grade }) => kind === "delivered" || grade === "soft");
  return [
    ...(dead.length > 0 ? await suppressForGood(sql, dead) : []),
    ...(doubtful.length > 0 ? await recountSoftBounces(sql, doubtful) : []),
  ];
}
