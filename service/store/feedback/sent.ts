import type { Address } from "../../alerting/notice.ts";
import { at, type Sql } from "../database.ts";

export interface SentMessage extends Address {
  id: string;
  providerId?: string;
}

/** The messages of ours that go by one of these names: our id, the provider's, or the reply token. */
export function findSent(sql: Sql, names: string[]): Promise<SentMessage[]> {
  return sql.query(
    `SELECT id, action, recipient, provider_id AS "providerId" FROM deliveries
     WHERE id = ANY($1) OR provider_id = ANY($1) OR reply_token = ANY($1)`,
    [names],
  );
}

/** The incidents that the message with this reply token spoke of, and whether each has got worse since. */
export function incidentsOfReply(
  sql: Sql,
  replyToken: string,
): Promise<{ id: string; test: string; isWorse?: boolean }[]> {
  return sql.query(
    `SELECT DISTINCT i.id, i.test, ${at("(i.body->>'worsenedAt')")} > d.attempted_at AS "isWorse" FROM deliveries d
     JOIN outbox o ON o.delivery_id = d.id JOIN incidents i ON i.id = o.incident_id
     WHERE d.reply_token = $1 ORDER BY i.test`,
    [replyToken],
  );
}
