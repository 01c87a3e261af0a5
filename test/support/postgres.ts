import { randomBytes } from "node:crypto";
import pg from "pg";
import { secureHome } from "../../service/store/embedded/account.ts";
import { ensureCluster, SUPERUSER } from "../../service/store/embedded/cluster.ts";
import { createHome } from "../../service/store/embedded/home.ts";
import { connectionTo, startPostmaster } from "../../service/store/embedded/postmaster.ts";
import { findPrograms } from "../../service/store/embedded/programs.ts";
import { SETTINGS } from "../../service/store/embedded/settings.ts";
import { freePort, scratchDir } from "./basics.ts";

/** Runs one statement on a connection of its own, and gives the rows. */
export async function queryOnce(connection, sql) {
  const client = new pg.Client(connection);
  await client.connect();
  // A server that is killed reports to the statement and to the client.
  client.on("error", () => {});
  try {
    return (await client.query(sql)).rows;
  } finally {
    await client.end();
  }
}

/**
 * A real PostgreSQL on a loopback port, which ends with this process at the latest. It skips fsync unless `settings`
 * say otherwise: commits still survive a kill of the server, though not of the machine.
 */
export async function startPostgres(settings = {}) {
  const home = createHome(scratchDir());
  const programs = await findPrograms(home, await secureHome(home));
  await ensureCluster(home, programs, ["--no-sync"]);
  const port = settings.port ?? (await freePort());
  const overrides = { listen_addresses: "127.0.0.1", port, max_connections: 200, fsync: "off", scram_iterations: 1 };
  const admin = (sql) => queryOnce({ ...connectionTo(home), port }, sql);
  const password = randomBytes(12).toString("hex");
  let server;
  let databases = 0;
  let closed;

  async function start() {
    server ??= await startPostmaster({ home, programs, settings: { ...SETTINGS, ...overrides, ...settings } });
  }

  /** `mode` is "fast", a clean shutdown, or "immediate", which needs recovery as a crash does. */
  async function stop(mode = "fast") {
    const running = server;
    server = undefined;
    await running?.stop(mode);
  }

  async function createDatabase() {
    const name = `test_${++databases}`;
    await admin(`create database ${name}`);
    return `postgres://${SUPERUSER}:${password}@127.0.0.1:${port}/${name}`;
  }

  async function close() {
    await stop("immediate");
    programs.release();
    home.close();
  }

  // Ahead of the removal of its directory, which a server that is still writing would disturb.
  process.prependListener("exit", () => {
    void stop("immediate");
    programs.release();
  });
  await start();
  await admin(`alter role ${SUPERUSER} password '${password}'`);
  return { port, socketDir: connectionTo(home).host, createDatabase, start, stop, close: () => (closed ??= close()) };
}
