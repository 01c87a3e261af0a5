import { hostname } from "node:os";
import type { Trouble } from "../alerting/trouble.ts";
import { at, type Sql, toJsonb } from "./database.ts";

/** What a replica's config holds. */
export interface Roster {
  /** Each test with its family. */
  tests: [name: string, family: string][];
  /** Those of them that have `enabled: false`. This and `renames` are absent for a replica of 0.1. */
  paused?: string[];
  renames?: { from: string; to: string }[];
  deliveryTroubles: string[];
}

/** What a replica says of itself with every renewal of its lease. */
export interface Report {
  /** The troubles that it has, and the names of those that it knows it does not have. */
  raised: Trouble[];
  resolved: string[];
  /** The set of replicas and configs under which it runs its whole share of the tests, once it does. */
  view?: string;
  /** Why its silence cannot be trusted, if so. */
  doubt?: string;
}

export interface ReplicaRow {
  id: string;
  /** Changes when its config does. */
  publishedAt: number;
  /** Shared time. */
  renewedAt: number;
  /** Absent until its first renewal, and for a replica of 0.1. */
  report?: Report;
}

/** Of a replica. One of 0.1 knows only the wall clock. */
export const RENEWED_AT = "coalesce(renewed_at, seen_at + (SELECT offset_ms FROM shared_clock) * interval '1 ms')";

export async function addReplica(sql: Sql, id: string, roster: Roster): Promise<void> {
  await sql.query(`INSERT INTO replicas VALUES ($1, $2, $3, now(), now(), ${at("$4")})`, [
    id,
    hostname(),
    JSON.stringify(roster),
    sql.clock.shared(),
  ]);
}

export async function publishRoster(sql: Sql, id: string, roster: Roster): Promise<void> {
  await sql.query("UPDATE replicas SET roster = $2, published_at = now() WHERE id = $1", [id, JSON.stringify(roster)]);
}

/**
 * Renews the lease; false if the replica has been evicted. Its row stays locked until the transaction ends, so what
 * follows in that transaction is written by the rightful owner of its tests.
 */
export async function renewLease(sql: Sql, id: string, report: Report): Promise<boolean> {
  const renewed = await sql.query(
    `UPDATE replicas SET seen_at = now(), renewed_at = ${at("$2")}, report = $3 WHERE id = $1 RETURNING id`,
    [id, sql.clock.shared(), toJsonb(report)],
  );
  return renewed.length > 0;
}

/** Just after the server started, every lease is old through no fault of its holder. Says whether any was evicted. */
export async function evictExpired(sql: Sql, leaseMs: number): Promise<boolean> {
  const evicted = await sql.query(
    `DELETE FROM replicas WHERE id IN (SELECT id FROM replicas WHERE ${RENEWED_AT} < ${at("$2")} FOR UPDATE SKIP LOCKED)
       AND now() - pg_postmaster_start_time() NOT BETWEEN interval '0' AND $1 * interval '1 ms' RETURNING id`,
    [leaseMs, sql.clock.shared() - leaseMs],
  );
  return evicted.length > 0;
}

/** Leaves the time behind, so that the next process knows if the clock was set back meanwhile. */
export async function removeReplica(sql: Sql, id: string): Promise<void> {
  await sql.query(
    `WITH gone AS (DELETE FROM replicas WHERE id = $1) UPDATE shared_clock SET latest = greatest(latest, ${at("$2")})`,
    [id, sql.clock.shared()],
  );
}

export async function removeAllReplicas(sql: Sql): Promise<void> {
  await sql.query("DELETE FROM replicas");
}

export function listRosters(sql: Sql): Promise<(Pick<ReplicaRow, "id" | "publishedAt"> & { roster: Roster })[]> {
  return sql.query(
    `SELECT id, round(extract(epoch FROM published_at) * 1000) AS "publishedAt", roster FROM replicas ORDER BY id`,
  );
}
