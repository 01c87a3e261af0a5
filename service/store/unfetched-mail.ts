import type { Sql } from "./database.ts";

export interface MailObject {
  bucket: string;
  key: string;
}

export async function noteUnfetched(sql: Sql, { bucket, key }: MailObject): Promise<void> {
  await sql.query(
    `INSERT INTO unfetched_mail (bucket, object_key) VALUES ($1, $2)
     ON CONFLICT (id) DO UPDATE SET bucket = $1, object_key = $2`,
    [bucket, key],
  );
}

export async function clearUnfetched(sql: Sql): Promise<void> {
  await sql.query("DELETE FROM unfetched_mail");
}

/** The mail that the bucket last failed to hand over, unless it has handed one over since. */
export async function findUnfetched(sql: Sql): Promise<MailObject | undefined> {
  return (await sql.query<MailObject>("SELECT bucket, object_key AS key FROM unfetched_mail"))[0];
}
