import pg from "pg";
import { type Clock, systemClock } from "../base/clock.ts";
import { SECOND } from "../base/duration.ts";
import { codeOf } from "../base/errors.ts";

const CONNECT_TIMEOUT = 3 * SECOND;
const QUERY_TIMEOUT = 8 * SECOND;
/** The server does not notice that we gave up on a query that waits for a lock, and would run out of connections. */
const LOCK_TIMEOUT = QUERY_TIMEOUT - SECOND;

/** What our SQL and our parsers take for granted. A server, a database, a role or PGOPTIONS may say otherwise. */
const SESSION = Object.entries({
  lock_timeout: LOCK_TIMEOUT,
  DateStyle: "ISO, MDY",
  IntervalStyle: "postgres",
  TimeZone: "UTC",
  extra_float_digits: 1,
  bytea_output: "hex",
  client_encoding: "UTF8",
  standard_conforming_strings: "on",
  array_nulls: "on",
  transform_null_equals: "off",
  default_transaction_isolation: "read committed",
}).map(([name, value]) => `SET ${name} = '${value}'`);

/** Something that runs SQL: the database, or a transaction in it. */
export interface Sql {
  readonly clock: Clock;
  /** Gives the rows. Times come as epoch milliseconds, and a NULL leaves its field out. */
  query<Row = never>(text: string, values?: unknown[], options?: { timeoutMs: number }): Promise<Row[]>;
}

export const types = new pg.TypeOverrides();
const parseTimestamp = pg.types.getTypeParser(pg.types.builtins.TIMESTAMPTZ);
types.setTypeParser(pg.types.builtins.TIMESTAMPTZ, (text) => {
  const time = Number(parseTimestamp(text) ?? NaN);
  if (Number.isNaN(time)) throw new Error(`the database gave a time that cannot be read: "${text}"`);
  return time;
});
types.setTypeParser(pg.types.builtins.INT8, Number);
types.setTypeParser(pg.types.builtins.NUMERIC, Number);

/** A pool of connections. Each part of the service has its own, so a slow page cannot hold up an alert. */
export class Database implements Sql {
  readonly clock: Clock;
  readonly #pool: pg.Pool;
  readonly #channels: string[] = [];

  constructor(connection: pg.ClientConfig, connections = 4, clock = systemClock) {
    this.clock = clock;
    this.#pool = new pg.Pool({
      application_name: "watchpost",
      ...connection,
      max: connections,
      connectionTimeoutMillis: CONNECT_TIMEOUT,
      keepAlive: true,
      types,
      onConnect: async (client) => {
        const listens = this.#channels.map((channel) => `LISTEN ${channel}`);
        await run(client, [...SESSION, ...listens].join("; "));
      },
    });
    // A connection that breaks between queries has no caller to tell. The next query finds out, or gets a new one.
    this.#pool.on("error", () => {}).on("connect", (client) => client.on("error", () => {}));
  }

  query<Row = never>(text: string, values?: unknown[], options?: { timeoutMs: number }): Promise<Row[]> {
    return run<Row>(this.#pool, text, values, options);
  }

  async transaction<Result>(work: (sql: Sql) => Promise<Result>): Promise<Result> {
    const client = await this.#pool.connect();
    try {
      // The server ends the transaction of a paused process, so that its locks hold up nobody.
      await run(client, "BEGIN; SET LOCAL idle_in_transaction_session_timeout = '5s'");
      const result = await work({
        clock: this.clock,
        query: (text, values, options) => run(client, text, values, options),
      });
      await run(client, "COMMIT");
      client.release();
      return result;
    } catch (error) {
      // Dropping the connection rolls back, and unlike ROLLBACK it cannot hang.
      client.release(true);
      throw error;
    }
  }

  /** Has every connection that is opened from now on listen. What is sent while there is none is missed. */
  listen(channel: string, onPayload: (payload: string) => void): void {
    this.#channels.push(channel);
    this.#pool.on("connect", (client) => {
      client.on("notification", (sent) => sent.channel === channel && onPayload(sent.payload ?? ""));
    });
  }

  close(): Promise<void> {
    return this.#pool.end();
  }
}

export async function run<Row>(
  client: pg.Pool | pg.ClientBase,
  text: string,
  values?: unknown[],
  { timeoutMs } = { timeoutMs: QUERY_TIMEOUT },
): Promise<Row[]> {
  const query = { text, values, query_timeout: timeoutMs };
  // Several statements in one text give a list of results, which has no rows.
  const { rows = [] } = await client.query(query);
  for (const row of rows) {
    for (const column in row) if (row[column] === null) row[column] = undefined;
  }
  return rows;
}

/** SQL for a time that is given in epoch milliseconds, and for the reverse. */
export const at = (ms: string) => `to_timestamp(${ms}::float8 / 1000)`;
export const milliseconds = (time: string) => `round(extract(epoch FROM ${time}) * 1000)`;

/** JSON that `jsonb` takes. It refuses NUL and lone surrogates, and one refusal would hold up every later commit. */
export function toJsonb(value: unknown): string {
  // An escaped backslash is matched too, so that what follows it is not taken for an escape.
  return JSON.stringify(value).replace(/(\\\\)|\\u(?:0000|d[89a-f]..)/g, (_, backslash = "\ufffd") => backslash);
}

/** The tables are gone: the database was dropped and made anew. */
export function isMissingTable(error: unknown): boolean {
  return codeOf(error) === "42P01";
}

/** Wrong credentials, a missing database or missing rights: unlike an outage, waiting will not mend it. */
export function isSetupFault(error: unknown): boolean {
  return error instanceof pg.DatabaseError && /^(28|3D|3F|42501)/.test(codeOf(error) ?? "");
}
