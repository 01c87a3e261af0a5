import type { Incident } from "../alerting/incident.ts";
import { WARNING } from "../alerting/warning.ts";
import type { Sql } from "./database.ts";
import { INCIDENT } from "./incidents.ts";

/** As much of an open incident as a list of thousands can afford. */
export type OpenIncident = Pick<Incident, "id" | "since" | "flapping" | "title" | "message" | "acknowledgedBy"> & {
  name: string;
};

export interface IncidentFilter {
  test?: string;
  state?: "open" | "closed";
  /** Only those that come after this one in the list. */
  after?: Pick<Incident, "openedAt" | "id">;
  limit: number;
}

/** By subject. Those of the tests named, or of all, and always warnings and the monitor's own troubles. A stray comes before its twin. */
export function openIncidents(sql: Sql, tests?: string[]): Promise<OpenIncident[]> {
  return sql.query(
    `SELECT id, test AS name, acknowledged_by AS "acknowledgedBy", b.*
     FROM incidents, jsonb_to_record(body) AS b(since float8, flapping boolean, title text, message text)
     WHERE closed_at IS NULL AND ($1::text[] IS NULL OR test = ANY($1) OR starts_with(test, 'watchpost:'))
     ORDER BY stray DESC`,
    [tests],
  );
}

/** Newest first. */
export async function listIncidents(sql: Sql, { test, state, after, limit }: IncidentFilter): Promise<Incident[]> {
  const rows = await sql.query<{ incident: Incident }>(
    `SELECT ${INCIDENT} AS incident FROM incidents i
     WHERE ($1::text IS NULL OR test IN ($1, $6 || $1)) AND ($2::boolean IS NULL OR (closed_at IS NULL) = $2)
       AND ($3::float8 IS NULL OR (opened_at, id) < (to_timestamp($3 / 1000), $4))
     ORDER BY opened_at DESC, id DESC LIMIT $5`,
    [test, state && state === "open", after?.openedAt, after?.id, limit, WARNING],
  );
  return rows.map(({ incident }) => incident);
}

/** With its evidence. */
export async function findIncident(sql: Sql, id: string): Promise<Incident | undefined> {
  const [row] = await sql.query<Pick<Incident, "evidence"> & { incident: Incident }>(
    `SELECT ${INCIDENT} AS incident, evidence FROM incidents i WHERE id = $1`,
    [id],
  );
  return row && { ...row.incident, evidence: row.evidence };
}
