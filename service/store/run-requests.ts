import type { Sql } from "./database.ts";

export interface RunRequest {
  test: string;
  /** Changes when the run is asked for again. */
  stamp: string;
}

/** Asks whichever replica has the test to run it now. */
export async function requestRun(sql: Sql, name: string): Promise<void> {
  await sql.query("INSERT INTO run_requests VALUES ($1) ON CONFLICT (test) DO UPDATE SET requested_at = now()", [name]);
}

/** Leaves a request that has been made again since it was read. */
export async function deleteRunRequests(sql: Sql, served: RunRequest[]): Promise<void> {
  await sql.query(
    `DELETE FROM run_requests r USING jsonb_to_recordset($1) AS given(test text, stamp text)
     WHERE r.test = given.test AND r.xmin::text = given.stamp`,
    [JSON.stringify(served)],
  );
}
