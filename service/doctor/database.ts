import { DELIVERY_TROUBLE, deliveryTroubleName } from "../alerting/trouble.ts";
import { messageOf, UserError } from "../base/errors.ts";
import { type Finding, findingsOn } from "../base/finding.ts";
import type { Scope } from "../net/deadline.ts";
import { LEASE_MS } from "../runtime/replicas/membership.ts";
import { type Connection, fixFor } from "../store/connection.ts";
import { Database, isSetupFault, type Sql } from "../store/database.ts";
import { findSuppressions } from "../store/feedback/suppressions.ts";
import { openIncidents } from "../store/incident-reads.ts";
import { countLiveReplicas, inspectServer, listStuckLanes, type ServerState } from "../store/inspect.ts";
import { MIGRATIONS, obstacleTo } from "../store/migrate.ts";

const { ok, fail } = findingsOn("database");

const OLDEST_MAJOR = 15;

/** For when there are no tables to read. */
export function notRead(why: string): Finding[] {
  return ["service", "outbox", "suppressed"].map((topic) => findingsOn(topic).skipped(why));
}

export async function diagnoseDatabase(connection: Connection, recipients: string[], scope: Scope): Promise<Finding[]> {
  scope.phase = "asking the database";
  const database = new Database(connection, 1);
  scope.defer(() => void database.close());
  try {
    const server = await inspectServer(database);
    const obstacle = await obstacleTo(database, MIGRATIONS.slice(server.schema));
    if (obstacle) return [fail(obstacle.cause, obstacle.fix), ...notRead("the database cannot be used")];
    if (server.schema !== MIGRATIONS.length)
      return [judge(server), ...notRead("this version has not run on the database")];
    return [
      judge(server),
      await service(database),
      ...(await outbox(database)),
      ...(await suppressed(database, recipients)),
    ];
  } catch (error) {
    return [unusable(error), ...notRead("the database cannot be read")];
  }
}

function unusable(error: unknown): Finding {
  // These name their own fix, after a semicolon.
  const [, cause, ownFix] =
    error instanceof UserError || fixFor(error) ? (/^(.*); (.*)$/s.exec(messageOf(error)) ?? []) : [];
  const fix = isSetupFault(error)
    ? "correct the user, password and database in DATABASE_URL, or grant that user its rights"
    : "start the server, or correct the host and port in DATABASE_URL";
  return fail(`cannot use it: ${cause ?? messageOf(error)}`, ownFix ?? fix);
}

function judge({ major, readOnly, mayCreateTables, schema }: ServerState): Finding {
  const known = MIGRATIONS.length;
  if (major < OLDEST_MAJOR) return fail(`PostgreSQL ${major} is too old`, `upgrade to ${OLDEST_MAJOR} or later`);
  if (readOnly) return fail("it is read-only", "point DATABASE_URL at the primary, not at a standby");
  if (schema > known) return fail(`it has schema ${schema}, and this version knows ${known}`, "upgrade Watchpost");
  if (!mayCreateTables) return fail("its user may not create tables", "make that user the owner of the database");
  if (schema < known) return ok(`PostgreSQL ${major}; the next start takes its schema from ${schema} to ${known}`);
  return ok(`PostgreSQL ${major}, schema ${schema}`);
}

async function service(sql: Sql): Promise<Finding> {
  const report = findingsOn("service");
  const count = await countLiveReplicas(sql, LEASE_MS);
  if (count === 0)
    return report.warn("no replica is using this database, so nothing is checked", "start `watchpost run`");
  return report.ok(count === 1 ? "1 replica is running" : `${count} replicas are running`);
}

async function outbox(sql: Sql): Promise<Finding[]> {
  const report = findingsOn("outbox");
  const stuck = await listStuckLanes(sql);
  // A refused alert leaves the queue between its tries, but its trouble stays open.
  const refused = (await openIncidents(sql, [])).filter(
    ({ name }) => name.startsWith(DELIVERY_TROUBLE) && !stuck.some((lane) => deliveryTroubleName(lane) === name),
  );
  const faults = [
    ...stuck.map(
      ({ action, recipient, error }) =>
        `alerts through ${action}${recipient && ` to ${recipient}`} are held up: ${error}`,
    ),
    ...refused.map(({ title, message }) => `${title}: ${message}`),
  ];
  if (faults.length === 0) return [report.ok("no alert is held up")];
  return faults.map((fault) => report.fail(fault, "mend that cause; they are then sent without further steps"));
}

async function suppressed(sql: Sql, recipients: string[]): Promise<Finding[]> {
  const report = findingsOn("suppressed");
  if (recipients.length === 0) return [report.skipped("no recipient is known")];
  const found = await findSuppressions(sql, recipients);
  if (found.length === 0) return [report.ok("no recipient is on Watchpost's suppression list")];
  return found.map(({ address, reason, detail }) =>
    report.fail(
      `${address} gets no alerts (${[reason, detail].filter(Boolean).join(": ")})`,
      `mend the mailbox, then: watchpost suppressions remove ${address}`,
    ),
  );
}
