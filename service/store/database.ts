import pg from "pg";
import { type Clock, systemClock } from "../base/clock.ts";
import { SECOND } from "../base/duration.ts";
import { codeOf, messageOf, UserError } from "../base/errors.ts";
import { type Connection, isAboutTls, lacksTls, fixFor } from "./connection.ts";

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
}).map(([name, value]) => `${name} = '${value}'`);

/** The server ends the transaction of a paused process, so that its locks hold up nobody. */
const BEGIN = "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = '5s'";
const BEGIN_IN_SHARED_SESSION = [BEGIN, ...SESSION.map((setting) => `SET LOCAL ${setting}`)].join("; ");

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
  /** Connections through a pooler, which may give each transaction another session, and that session to others. */
  readonly #shared = new WeakSet<pg.ClientBase>();
  #orSsl: Connection["orSsl"];

  constructor({ orSsl, ...connection }: Connection, connections = 4, clock = systemClock) {
    this.clock = clock;
    this.#orSsl = orSsl;
    this.#pool = new pg.Pool({
      application_name: "watchpost",
      ...connection,
      max: connections,
      connectionTimeoutMillis: CONNECT_TIMEOUT,
      keepAlive: true,
      types,
      onConnect: (client) => this.#setUp(client),
    });
    // A connection that breaks between queries has no caller to tell. The next query finds out, or gets a new one.
    this.#pool.on("error", () => {}).on("connect", (client) => client.on("error", () => {}));
  }

  query<Row = never>(text: string, values?: unknown[], options?: { timeoutMs: number }): Promise<Row[]> {
    return this.#withClient((client) => {
      const query = () => run<Row>(client, text, values, options);
      return this.#shared.has(client) ? this.#inTransaction(client, query) : query();
    });
  }

  transaction<Result>(work: (sql: Sql) => Promise<Result>): Promise<Result> {
    return this.#withClient((client) =>
      this.#inTransaction(client, () =>
        work({ clock: this.clock, query: (text, values, options) => run(client, text, values, options) }),
      ),
    );
  }

  /** Has every connection that is opened from now on listen. What is sent while there is none, or behind a pooler, is missed. */
  listen(channel: string, onPayload: (payload: string) => void): void {
    this.#channels.push(channel);
    this.#pool.on("connect", (client) => {
      client.on("notification", (sent) => sent.channel === channel && onPayload(sent.payload ?? ""));
    });
  }

  close(): Promise<void> {
    return this.#pool.end();
  }

  /** A pooler makes up the process id that it gives at the login. */
  async #setUp(client: pg.ClientBase): Promise<void> {
    const [session] = await run<{ pid: number }>(client, "SELECT pg_backend_pid() AS pid");
    if (session?.pid !== (client as { processID?: number }).processID) return void this.#shared.add(client);
    const listens = this.#channels.map((channel) => `LISTEN ${channel}`);
    await run(client, [...SESSION.map((setting) => `SET ${setting}`), ...listens].join("; "));
  }

  async #inTransaction<Result>(client: pg.ClientBase, work: () => Promise<Result>): Promise<Result> {
    await run(client, this.#shared.has(client) ? BEGIN_IN_SHARED_SESSION : BEGIN).catch((error) => {
      if (!/statement pooling/.test(messageOf(error))) throw error;
      throw new UserError(
        "the database is behind a pooler in statement mode, which allows no transactions; use transaction or session mode",
      );
    });
    const result = await work();
    await run(client, "COMMIT");
    return result;
  }

  async #withClient<Result>(work: (client: pg.ClientBase) => Promise<Result>): Promise<Result> {
    const client = await this.#connect();
    try {
      const result = await work(client);
      client.release();
      return result;
    } catch (error) {
      // Dropping the connection rolls back, and unlike ROLLBACK it cannot hang.
      client.release(true);
      throw error;
    }
  }

  /** Of two ways to connect, the one that worked last is tried first. */
  async #connect({ mayTurn = true } = {}): Promise<pg.PoolClient> {
    const { options } = this.#pool;
    const tried = options.ssl;
    try {
      return await this.#pool.connect();
    } catch (error) {
      if (mayTurn && this.#orSsl !== undefined && isAboutTls(error)) {
        if (options.ssl === tried) [options.ssl, this.#orSsl] = [this.#orSsl, tried];
        // That the server has no TLS says less than why it refused the login without.
        return this.#connect({ mayTurn: false }).catch((second) => Promise.reject(lacksTls(second) ? error : second));
      }
      const fix = fixFor(error);
      throw fix ? Object.assign(error as Error, { message: `${messageOf(error)}; ${fix}` }) : error;
    }
  }
}

export async function run<Row>(
  client: pg.ClientBase,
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
  if (/password must be a string|unsupported startup parameter/.test(messageOf(error))) return true;
  return error instanceof pg.DatabaseError && /^(28|3D|3F|42501)/.test(codeOf(error) ?? "");
}
