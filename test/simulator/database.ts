import pg from "pg";
import { run, types } from "../../service/store/database.ts";
import { migrate } from "../../service/store/migrate.ts";

/** Ahead of pg_catalog on the search path, these give the real SQL its time from the simulation. */
const VIRTUAL_CLOCK = `
  CREATE SCHEMA virtual;
  CREATE FUNCTION virtual.now() RETURNS timestamptz LANGUAGE sql STABLE
    RETURN to_timestamp(current_setting('virtual.now')::float8 / 1000);
  CREATE FUNCTION virtual.clock_timestamp() RETURNS timestamptz LANGUAGE sql STABLE RETURN virtual.now();
  CREATE FUNCTION virtual.pg_postmaster_start_time() RETURNS timestamptz LANGUAGE sql STABLE
    RETURN to_timestamp(current_setting('virtual.started')::float8 / 1000);
  SET search_path = public, virtual, pg_catalog;
  SET plan_cache_mode = force_generic_plan`;

const MAY_READ_THE_CLOCK = /now\(\)|clock_timestamp|start_time|INSERT|CREATE/;
const WRITES = /\b(INSERT|UPDATE|DELETE)\b/;
const TIMEOUT_MS = 8000;

/** One connection to a real PostgreSQL, which serves one history after another. */
export async function connectPostgres(connectionString) {
  const client = new pg.Client({ connectionString, types, pipeline: true });
  await client.connect();
  await client.query(VIRTUAL_CLOCK);
  const names = new Map();
  const prepared = {
    query({ text, values }) {
      client.connection.stream.cork();
      process.nextTick(() => client.connection.stream.uncork());
      if (!values && !/^\s*(SELECT|WITH)[^;]*$/.test(text)) return client.query(text);
      if (!names.has(text)) names.set(text, `statement ${names.size}`);
      return client.query({ name: names.get(text), text, values });
    },
  };
  const query = (text, values) => run(prepared, text, values);
  return {
    client,
    query,
    async reset(now) {
      names.clear();
      client.connection.parsedStatements = {};
      await client.query(`ROLLBACK; UNLISTEN *; DEALLOCATE ALL; DROP SCHEMA public CASCADE; CREATE SCHEMA public;
        SET virtual.now = ${now}; SET virtual.started = 0`);
      await migrate({ transaction: (work) => work({ query }) });
    },
  };
}

/**
 * The database as the processes of one history see it. Transactions take turns, each after a short delay, so they
 * interleave differently from seed to seed but never wait for one another's locks.
 */
export class SimulatedDatabase {
  /** Those in force, as `{ mode, replica }`. Without a replica, a fault strikes them all. */
  faults = new Set();
  /** What PostgreSQL itself refused. */
  errors = [];
  #postgres;
  #time;
  #now;
  #random;
  #turn = Promise.resolve();
  #listeners = [];
  #told;
  #startedAt = 0;

  constructor(postgres, time, now, random) {
    [this.#postgres, this.#time, this.#now, this.#random] = [postgres, time, now, random];
    postgres.client.removeAllListeners("notification").on("notification", ({ channel, payload }) => {
      for (const { process, ...listener } of this.#listeners) {
        if (listener.channel === channel && !this.faultOf(process)) process.resume(() => listener.onPayload(payload));
      }
    });
  }

  faultOf({ index }) {
    return [...this.faults].find(({ replica = index }) => replica === index)?.mode;
  }

  restarted() {
    this.#startedAt = this.#now();
  }

  /** Stands in for a `Database`. */
  poolOf(process, clock) {
    return {
      clock,
      query: (text, values) => this.#use(process, clock, (sql) => sql.query(text, values), false),
      transaction: (work) => this.#use(process, clock, work, true),
      listen: (channel, onPayload) => {
        this.#listeners.push({ process, channel, onPayload });
        void this.#inTurn(() => this.#postgres.query(`LISTEN ${channel}`));
      },
      close: async () => {},
    };
  }

  async #use(process, clock, work, isTransaction) {
    await process.wait(this.#random.between(0, 3));
    const fault = this.faultOf(process);
    if (fault === "hangs") await process.wait(TIMEOUT_MS);
    if (fault === "hangs" || fault === "refuses") throw new Error(`the database ${fault}`);

    const [outcome] = await Promise.allSettled([this.#inTurn(() => this.#serve(process, clock, work, isTransaction))]);
    await process.awake();
    if (outcome.status === "rejected") throw outcome.reason;
    if (fault === "loses answers" && this.#random.chance(0.5)) throw new Error("the connection was reset");
    if (isTransaction && !fault) process.onCommit?.();
    return outcome.value;
  }

  async #serve(process, clock, work, isTransaction) {
    const query = async (text, values) => {
      process.onStatement?.(isTransaction);
      if (process.halted) throw new Error("the transaction of a halted process was ended");
      if (this.faultOf(process) === "takes no commits" && WRITES.test(text)) throw new Error("the disk is full");
      if (MAY_READ_THE_CLOCK.test(text)) this.#tellTime();
      return this.#postgres.query(text, values).catch((error) => {
        this.errors.push(`${error.message} in ${text.trim().slice(0, 200)}`);
        throw error;
      });
    };
    if (!isTransaction) return work({ clock, query });
    this.#told = undefined;
    this.#tellTime("BEGIN;");
    try {
      const result = await work({ clock, query });
      await query("COMMIT");
      return result;
    } catch (error) {
      this.#told = undefined;
      await this.#postgres.query("ROLLBACK");
      throw error;
    }
  }

  /** Not waited for: it travels with the next statement, which spares a round trip. */
  #tellTime(first = "") {
    if (this.#told === this.#now()) return;
    this.#told = this.#now();
    void this.#postgres.query(`${first} SET virtual.now = ${this.#told}; SET virtual.started = ${this.#startedAt}`);
  }

  #inTurn(work) {
    const done = this.#time.real(this.#turn.then(work));
    this.#turn = done.catch(() => {});
    return done;
  }
}
