import type { Sql } from "../database.ts";

/** In SES's words, from a mailbox too: `PASS`, `FAIL`, `GRAY`, `PROCESSING_FAILED` or `DISABLED`. */
export type Verdicts = Record<"spf" | "dkim" | "dmarc" | "spam" | "virus", string>;

/** Where a received message is kept. */
export type MailSource = { bucket: string; key: string } | { content: Buffer };

export interface ReceivedMail {
  id: string;
  receivedAt: number;
  from: string;
  /** Without their tokens. */
  to: string[];
  subject: string;
  verdicts: Verdicts;
  kind: "reply" | "ping" | "bounce" | "automatic" | "other";
  /** What was done about it, or why nothing was. */
  outcome: string;
  downloadable: boolean;
}

const RECEIVED = `id, received_at AS "receivedAt", sender AS "from", recipients AS "to", subject, verdicts, kind, outcome,
  (bucket IS NOT NULL OR content IS NOT NULL) AS downloadable`;

/** Newest first. `after` is the id of the last message of the page before. */
export function listReceived(sql: Sql, page: { limit: number; after?: string }): Promise<ReceivedMail[]> {
  return sql.query(
    `SELECT ${RECEIVED} FROM received_mail
     WHERE $1::text IS NULL OR (received_at, id) < (SELECT received_at, id FROM received_mail WHERE id = $1)
     ORDER BY received_at DESC, id DESC LIMIT $2`,
    [page.after, page.limit],
  );
}

export async function isReceived(sql: Sql, id: string): Promise<boolean> {
  return (await sql.query("SELECT FROM received_mail WHERE id = $1", [id])).length > 0;
}

export async function addReceived(
  sql: Sql,
  mail: Omit<ReceivedMail, "downloadable">,
  source?: MailSource,
): Promise<void> {
  const { id, receivedAt, from, to, subject, verdicts, kind, outcome } = mail;
  const { bucket, key, content } = { bucket: undefined, key: undefined, content: undefined, ...source };
  await sql.query(
    "INSERT INTO received_mail VALUES ($1, to_timestamp($2 / 1000.0), $3, $4, $5, $6, $7, $8, $9, $10, $11)",
    [id, receivedAt, from, to, subject, verdicts, kind, outcome, bucket, key, content],
  );
}

export async function sourceOfReceived(sql: Sql, id: string): Promise<MailSource | undefined> {
  const [{ bucket, key, content } = {}] = await sql.query<{ bucket?: string; key?: string; content?: Buffer }>(
    "SELECT bucket, object_key AS key, content FROM received_mail WHERE id = $1",
    [id],
  );
  return bucket && key ? { bucket, key } : content && { content };
}
