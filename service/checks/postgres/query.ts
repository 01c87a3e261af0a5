import pg from "pg";
import { messageOf } from "../../base/errors.ts";
import type { Scope } from "../../net/deadline.ts";
import { formatAddress, networkError, TargetError } from "../../net/errors.ts";
import { openClient, type Target } from "./client.ts";

const MOST_ROWS = 1000;
/** Our own deadline comes first, and names the phase. The server's stops the work that we leave behind. */
const SERVER_SLACK_MS = 200;
const READS = ["SELECT", "WITH", "VALUES", "TABLE", "SHOW", "EXPLAIN"];
const COMMENTS = /--.*|\/\*[^]*?\*\//g;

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
    // After its first SELECT a transaction cannot be made writable. LOCAL leaves nothing behind in a pooler's session.
    await client.query(
      `BEGIN READ ONLY; SET LOCAL statement_timeout = ${Math.ceil(Math.max(0, scope.remainingMs)) + SERVER_SLACK_MS};
       SET LOCAL IntervalStyle = postgres; SELECT 1`,
    );
    const answer = await fetchRows(client, text);
    await client.query("ROLLBACK");
    void client.end();
    return answer;
  } catch (error) {
    if (!(error instanceof pg.DatabaseError)) throw networkError(error, peer);
    const several = error.routine === "exec_parse_message" && error.code === "42601";
    throw new TargetError(several ? "the query must be a single read-only statement" : `${step}: ${messageOf(error)}`);
  }
}

function fetchRows(client: pg.Client, text: string): Promise<Answer> {
  // In the extended protocol the server refuses several statements, so none can follow a COMMIT.
  const config = { text, queryMode: "extended", rowMode: "array" };
  const answer: Answer = { rows: [], value: undefined };
  return new Promise((resolve, reject) => {
    const query = new pg.Query<unknown[]>(config);
    query.on("error", reject).on("end", () => resolve(answer));
    query.on("row", (values, result) => {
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
