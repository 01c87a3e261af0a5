import { at, type Sql, toJsonb } from "./database.ts";

export const NOTICE_STATUSES = ["investigating", "identified", "monitoring", "resolved"] as const;
export type NoticeStatus = (typeof NOTICE_STATUSES)[number];

export interface NoticeUpdate {
  status: NoticeStatus;
  text: string;
  at: number;
  /** For the team's own record. */
  by: string;
}

/** What a person tells the readers of the status page about an incident. */
export interface StatusNotice {
  id: string;
  title: string;
  /** That of the newest update. */
  status: NoticeStatus;
  tests: string[];
  /** It was written about no test in particular. Otherwise `tests` may still be empty, if they are long gone. */
  general: boolean;
  createdAt: number;
  resolvedAt?: number;
  /** Newest first. */
  updates: NoticeUpdate[];
}

export interface NoticeFilter {
  state?: "open" | "resolved";
  /** Only those that come after this one in the list. */
  after?: Pick<StatusNotice, "createdAt" | "id">;
  limit?: number;
}

const NOTICE = `id, title, updates->0->>'status' AS status, test_ids = '{}' AS general,
  ARRAY(SELECT name FROM tests t WHERE t.id = ANY(test_ids) ORDER BY name) AS tests,
  created_at AS "createdAt", resolved_at AS "resolvedAt", updates`;

/** Stores nothing, and gives nothing, if one of the tests is not registered yet. */
export async function addNotice(
  sql: Sql,
  { title, tests }: Pick<StatusNotice, "title" | "tests">,
  first: NoticeUpdate,
): Promise<StatusNotice | undefined> {
  const [added] = await sql.query<StatusNotice>(
    `INSERT INTO status_notices (title, test_ids, created_at, resolved_at, updates)
     SELECT $1, ids, ${at("$3")}, CASE WHEN $4 THEN ${at("$3")} END, $5
     FROM (SELECT ARRAY(SELECT id FROM tests WHERE name = ANY($2)) AS ids) AS known
     WHERE cardinality(ids) = cardinality($2) RETURNING ${NOTICE}`,
    [title, tests, first.at, first.status === "resolved", toJsonb([first])],
  );
  return added;
}

/**
 * Any status but `resolved` opens it again, and none keeps the one that it has at that moment. More words on a resolved
 * notice leave the time of its end alone.
 */
export async function addUpdate(
  sql: Sql,
  id: string,
  { status, ...update }: Omit<NoticeUpdate, "status"> & Partial<NoticeUpdate>,
): Promise<StatusNotice | undefined> {
  const newStatus = "coalesce($3, updates->0->>'status')";
  const [updated] = await sql.query<StatusNotice>(
    `UPDATE status_notices
     SET updates = jsonb_build_array($2::jsonb || jsonb_build_object('status', ${newStatus})) || updates,
       resolved_at = CASE WHEN ${newStatus} = 'resolved' THEN coalesce(resolved_at, ${at("$4")}) END
     WHERE id = $1 RETURNING ${NOTICE}`,
    [id, toJsonb(update), status, update.at],
  );
  return updated;
}

export async function deleteNotice(sql: Sql, id: string): Promise<StatusNotice | undefined> {
  return (await sql.query<StatusNotice>(`DELETE FROM status_notices WHERE id = $1 RETURNING ${NOTICE}`, [id]))[0];
}

export async function findNotice(sql: Sql, id: string): Promise<StatusNotice | undefined> {
  return (await sql.query<StatusNotice>(`SELECT ${NOTICE} FROM status_notices WHERE id = $1`, [id]))[0];
}

/** Newest first. */
export function listNotices(sql: Sql, { state, after, limit }: NoticeFilter): Promise<StatusNotice[]> {
  return sql.query(
    `SELECT ${NOTICE} FROM status_notices
     WHERE ($1::boolean IS NULL OR (resolved_at IS NULL) = $1) AND ($2::float8 IS NULL OR (created_at, id) < (${at("$2")}, $3))
     ORDER BY created_at DESC, id DESC LIMIT $4`,
    [state && state === "open", after?.createdAt, after?.id, limit],
  );
}
