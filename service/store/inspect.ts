// Questions for `watchpost doctor`. None of them writes.
import type { Sql } from "./database.ts";
import { schemaVersion } from "./migrate.ts";
import { WAITING } from "./outbox/claim.ts";

export interface ServerState {
  major: number;
  readOnly: boolean;
  mayCreateTables: boolean;
  /** 0 before the first start. */
  schema: number;
}

export async function inspectServer(sql: Sql): Promise<ServerState> {
  const [server] = await sql.query<Omit<ServerState, "schema">>(
    `SELECT current_setting('server_version_num')::int / 10000 AS major,
       current_setting('transaction_read_only')::boolean AS "readOnly",
       coalesce(has_schema_privilege(current_schema(), 'CREATE'), false) AS "mayCreateTables"`,
  );
  if (!server) throw new Error("the server gave no answer");
  return { ...server, schema: await schemaVersion(sql) };
}

export async function countLiveReplicas(sql: Sql, leaseMs: number): Promise<number> {
  return (await sql.query("SELECT FROM replicas WHERE seen_at > now() - $1 * interval '1 ms'", [leaseMs])).length;
}

/** The recipients for whom alerts are waiting because the last attempt failed. */
export function listStuckLanes(sql: Sql): Promise<{ action: string; recipient: string; error: string }[]> {
  return sql.query(
    `SELECT action, recipient, last_error AS error FROM lanes l
     WHERE failed_attempts > 0 AND last_error IS NOT NULL AND EXISTS (
       SELECT FROM outbox o WHERE (o.action, o.recipient) = (l.action, l.recipient) AND ${WAITING})
     ORDER BY action, recipient`,
  );
}
