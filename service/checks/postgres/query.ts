import pg, { type Query } from "pg";
import { messageOf } from "../../base/errors.ts";
import type { Scope } from "../../net/deadline.ts";
import { formatAddress, networkError, TargetError } from "../../net/errors.ts";
import { openClient, type Target } from "./client.ts";

const MOST_ROWS = 1000;
/** Our own deadline comes first, and names the phase. The server's stops the work that we leave behind. */
const SERVER_SLACK_MS = 200;
const READS = ["SELECT", "WITH", "VALUES", "TABLE", "SHOW", "EXPLAIN"];
const COMMENTS = /--.*|\/\*[^]*?\*\//g;
/** PgBouncer's own database, which knows neither transactions nor the extended protocol. */
const POOLER_CONSOLE = "pgbouncer";
const PROTOCOL_VIOLATION = "08P01";

/** Targets that have dropped us for leaving a transaction open, as a pooler in statement mode does. */
const statementPools = new WeakSet<Target>();

export interface Answer {
  rows: Record<string, unknown>[];
  /** The first column of the first row. */
  value: unknown;
}

/** Runs one statement that can change nothing. Rejects with a TargetError or a MonitorError. */
export async function readOnlyQuery(target: Target, text: string, scope: Scope): Promise<Answer> {
  // A read-only transaction would still let COPY write a file.
  const verb = /\w+/.exec(text.replace(COMMENTS, " "))?.[0].toUpperCase() ?? "";
  if (!READS.includes(verb)) {
    throw new TargetError(`the query must be read-only, and start with one of ${READS.join(", ")}`);
  }
  const peer = formatAddress(target.host, target.port);
  let step = `${peer} refused the login`;
  try {
    const client = await openClient(target, scope);
    step = `the query failed on ${peer}`;
    scope.phase = `running the query on ${peer}`;
    const answer = await wayTo(target, text)(client, text, scope);
    if (!answer) {
      statementPools.add(target);
      return await readOnlyQuery(target, text, scope);
    }
    void client.end();
    return answer;
  } catch (error) {
    if (!(error instanceof pg.DatabaseError)) throw networkError(error, peer);
    const several = error.routine === "exec_parse_message" && error.code === "42601";
    throw new TargetError(several ? "the query must be a single read-only statement" : `${step}: ${messageOf(error)}`);
  }
}

function wayTo(target: Target, text: string) {
  if (target.database === POOLER_CONSOLE && /^SHOW\s+\w+\s*;?$/i.test(text)) return plainly;
  return statementPools.has(target) ? inOneExchange : inTransaction;
}

function plainly(client: pg.Client, text: string): Promise<Answer> {
  return rowsOf(client, new pg.Query({ text, rowMode: "array" } as pg.QueryConfig));
}

function serverTimeout(scope: Scope): number {
  return Math.ceil(Math.max(0, scope.remainingMs)) + SERVER_SLACK_MS;
}

/** In the extended protocol the server refuses several statements, so none can follow a COMMIT. */
function singleStatement(text: string): Query<unknown[]> {
  return new pg.Query({ text, queryMode: "extended", rowMode: "array" } as pg.QueryConfig);
}

/** Undefined if the other side allows no open transaction. */
async function inTransaction(client: pg.Client, text: string, scope: Scope): Promise<Answer | undefined> {
  try {
    // After its first SELECT a transaction cannot be made writable. LOCAL leaves nothing behind in a pooler's session.
    await client.query(
      `BEGIN READ ONLY; SET LOCAL statement_timeout = ${serverTimeout(scope)};
       SET LOCAL IntervalStyle = postgres; SELECT 1`,
    );
  } catch (error) {
    const isViolation = error instanceof pg.DatabaseError && error.code === PROTOCOL_VIOLATION;
    if (isViolation && /transaction/i.test(error.message)) return undefined;
    throw error;
  }
  const answer = await rowsOf(client, singleStatement(text));
  await client.query("ROLLBACK");
  return answer;
}

/**
 * All that comes before a Sync is one transaction, which a pooler never sees open. This is not the usual way only
 * because the server logs a warning for a ROLLBACK without BEGIN.
 */
function inOneExchange(client: pg.Client, text: string, scope: Scope): Promise<Answer> {
  const settings = { transaction_read_only: "on", statement_timeout: serverTimeout(scope), IntervalStyle: "postgres" };
  const guard = `SELECT ${Object.entries(settings).map(([name, value]) => `set_config('${name}', '${value}', true)`)}`;
  const statements = [guard, text, "ROLLBACK"];
  const query = singleStatement(text);
  let completed = 0;
  query.submit = (connection) => {
    connection.on("commandComplete", () => completed++);
    for (const statement of statements) {
      connection.parse({ name: "", text: statement, types: [] }, true);
      connection.bind({}, true);
      connection.describe({ type: "P" }, true);
      connection.execute({}, true);
    }
    connection.sync();
  };
  return rowsOf(client, query, () => completed === 1);
}

function rowsOf(client: pg.Client, query: Query<unknown[]>, isWanted = () => true): Promise<Answer> {
  const answer: Answer = { rows: [], value: undefined };
  return new Promise((resolve, reject) => {
    query.on("error", reject).on("end", () => resolve(answer));
    query.on("row", (values, result) => {
      if (!isWanted()) return;
      if (answer.rows.length === 0) answer.value = values[0];
      if (answer.rows.length < MOST_ROWS) {
        answer.rows.push(Object.fromEntries(result?.fields.map(({ name }, index) => [name, values[index]]) ?? []));
      } else {
        reject(new TargetError(`the query gave more than ${MOST_ROWS} rows; count them in SQL, or add a LIMIT`));
      }
    });
    client.query(query);
  });
}
