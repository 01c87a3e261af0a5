import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, renameSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { findEmbedded } from "../../service/store/embedded/server.ts";
import { needs, scratchDir, until } from "../support/basics.ts";
import {
  allEnded,
  childrenOf,
  isRunning,
  onLinux,
  pidFile,
  postmasterPid,
  processInfo,
  query,
  refusal,
  spawnService,
  startService,
  usedDataDir,
} from "../support/embedded.ts";
import { queryOnce, startPostgres } from "../support/postgres.ts";

async function serviceWithData(t) {
  const dir = await usedDataDir(t);
  const service = await startService(t, [dir]);
  await query(dir, "truncate notes; insert into notes values ('kept')");
  return { dir, service, postmaster: postmasterPid(dir) };
}

const notes = async (dir) => (await query(dir, "select note from notes")).map((row) => row.note);
const restarts = (service) => service.output.split("is running again").length - 1;

/** Kills the service without letting its guard stop the server. */
async function orphanServer(service) {
  const guard = childrenOf(service.pid).find(({ name }) => name === "sh");
  process.kill(guard.pid, "SIGKILL");
  await service.kill();
}

async function killBoth(service, postmaster) {
  const workers = childrenOf(postmaster);
  await orphanServer(service);
  process.kill(postmaster, "SIGKILL");
  await allEnded(workers);
}

function recordPid(dir, pid) {
  for (const file of [pidFile(dir), join(dir, "postgres/.s.PGSQL.5432.lock")]) {
    writeFileSync(file, readFileSync(file, "utf8").replace(/^\d+/, pid));
  }
}

describe("the embedded server", onLinux, () => {
  test("outlasts Ctrl-C until the service has flushed, and then leaves no process", async (t) => {
    const { dir, service, postmaster } = await serviceWithData(t);
    const processes = [...childrenOf(service.pid), ...childrenOf(postmaster)];
    await service.interrupt();
    assert.deepEqual(
      processes.filter(({ pid }) => isRunning(pid)),
      [],
    );
    assert.deepEqual(readdirSync(join(dir, "postgres")), ["cluster"]);
    assert.equal(await findEmbedded(dir), undefined);
    await startService(t, [dir]);
    assert.deepEqual(await notes(dir), ["kept", "flushed"]);
  });

  test("shuts down when the service is killed, and comes back", async (t) => {
    const { dir, service, postmaster } = await serviceWithData(t);
    await service.kill();
    await allEnded([{ pid: postmaster }]);
    await startService(t, [dir]);
    assert.deepEqual(await notes(dir), ["kept"]);
  });

  test("replaces an orphaned server", async (t) => {
    const { dir, service, postmaster } = await serviceWithData(t);
    await orphanServer(service);
    assert.deepEqual(await notes(dir), ["kept"]);
    await startService(t, [dir]);
    await allEnded([{ pid: postmaster }]);
    assert.deepEqual(await notes(dir), ["kept"]);
  });

  test("never signals a stranger that has the recorded pid", async (t) => {
    const { dir, service, postmaster } = await serviceWithData(t);
    await killBoth(service, postmaster);
    // PostgreSQL only minds a process of its own user.
    const { uid } = statSync(pidFile(dir));
    const stranger = spawn("sleep", ["600"], { uid, cwd: "/" });
    t.after(() => stranger.kill());
    recordPid(dir, stranger.pid);
    await startService(t, [dir]);
    assert.deepEqual(await notes(dir), ["kept"]);
    assert.ok(isRunning(stranger.pid));
  });

  test("comes back when the recorded pid is a zombie's", async (t) => {
    const { dir, service, postmaster } = await serviceWithData(t);
    await killBoth(service, postmaster);
    const { uid } = statSync(pidFile(dir));
    const parent = spawn("sh", ["-c", "sleep 600 & echo $!; exec sleep 600"], { uid, cwd: "/" });
    t.after(() => parent.kill());
    const zombie = parseInt(await once(parent.stdout, "data"));
    await until("a parent that does not reap", () => processInfo(parent.pid).name === "sleep");
    process.kill(zombie);
    await until("a zombie", () => processInfo(zombie).state === "Z");
    recordPid(dir, zombie);
    await startService(t, [dir]);
    assert.deepEqual(await notes(dir), ["kept"]);
  });

  test("is started again each time it dies, once its last worker has gone", async (t) => {
    const { dir, service, postmaster } = await serviceWithData(t);
    process.kill(postmaster, "SIGKILL");
    await until("a restart", () => restarts(service) === 1);

    const [worker] = childrenOf(postmasterPid(dir));
    process.kill(worker.pid, "SIGSTOP");
    t.after(() => isRunning(worker.pid) && process.kill(worker.pid, "SIGKILL"));
    process.kill(postmasterPid(dir), "SIGKILL");
    await until("a start that is held up", () => service.output.includes("is still in use"));
    process.kill(worker.pid, "SIGCONT");
    await until("a second restart", () => restarts(service) === 2);
    assert.deepEqual(await notes(dir), ["kept"]);
  });

  test("backs off and says why while it cannot start", async (t) => {
    const { dir, service, postmaster } = await serviceWithData(t);
    const control = join(dir, "postgres/cluster/global/pg_control");
    renameSync(control, `${control}.away`);
    process.kill(postmaster, "SIGKILL");
    await until("a longer wait", () => service.output.includes('"retryInMs":400'));
    assert.match(service.output, /did not start: .*pg_control/);
    renameSync(`${control}.away`, control);
    await until("a restart", () => restarts(service) === 1);
    assert.deepEqual(await notes(dir), ["kept"]);
  });

  for (const victims of ["the service", "the service and initdb"]) {
    test(`starts after a kill of ${victims} during the first start`, async (t) => {
      const dir = scratchDir({ "postgres/.keep": "" });
      const first = spawnService(t, [dir]);
      const unfinished = () => readdirSync(join(dir, "postgres")).filter((name) => name.startsWith("initdb-"));
      await until("initdb", () => unfinished().some((name) => existsSync(join(dir, "postgres", name, "PG_VERSION"))));
      const initdb = childrenOf(first.pid);
      await first.kill();
      if (victims.includes("initdb")) process.kill(-initdb[0].pid, "SIGKILL");
      await startService(t, [dir]);
      assert.deepEqual(await notes(dir), []);
      await allEnded(initdb);
      if (victims.includes("initdb")) assert.deepEqual(unfinished(), []);
    });
  }

  test("refuses a second service without harming the first, even a suspended one", async (t) => {
    const { dir, service, postmaster } = await serviceWithData(t);
    const expected = `another Watchpost (pid ${service.pid}) is already running on the data directory ${dir};`;
    process.kill(service.pid, "SIGSTOP");
    assert.ok((await refusal(t, [dir])).includes(expected));
    process.kill(service.pid, "SIGCONT");
    assert.equal(postmasterPid(dir), postmaster);
    assert.deepEqual(await notes(dir), ["kept"]);
  });

  test("lets exactly one of several simultaneous first starts through", async (t) => {
    const dir = join(scratchDir(), "data");
    const services = [1, 2, 3].map(() => spawnService(t, [dir]));
    const serving = await Promise.all(services.map((service) => service.settled()));
    const refused = services.filter((_, index) => !serving[index]);
    assert.equal(refused.length, 2);
    for (const { output } of refused) assert.match(output, /^UserError: another Watchpost/);
    assert.deepEqual(await notes(dir), []);
  });

  test("is restored from a copy of its directory", needs("tar"), async (t) => {
    const backUp = "tar -czf copy.tar.gz -C data postgres/cluster";
    const restore = "rm -r data/postgres/cluster && tar -xzf copy.tar.gz -C data --no-same-owner";
    const cwd = scratchDir();
    const dir = join(cwd, "data");
    renameSync(await usedDataDir(t), dir);
    await (await startService(t, [dir])).interrupt();
    execFileSync("sh", ["-ec", backUp], { cwd });

    const later = await startService(t, [dir]);
    await query(dir, "drop table notes; create table notes (note text)");
    await later.interrupt();
    execFileSync("sh", ["-ec", restore], { cwd });
    await startService(t, [dir]);
    assert.deepEqual(await notes(dir), ["flushed", "flushed"]);
  });
});

test("the server for tests keeps its port and data over both kinds of stop", async (t) => {
  const server = await startPostgres();
  t.after(server.close);
  const url = await server.createDatabase();
  await queryOnce(url, "create table kept as select 1 as n");
  for (const mode of ["fast", "immediate"]) {
    await server.stop(mode);
    await assert.rejects(queryOnce(url, "select 1"), { code: "ECONNREFUSED" });
    await server.start();
    assert.deepEqual(await queryOnce(url, "table kept"), [{ n: 1 }]);
  }
  await assert.rejects(queryOnce(await server.createDatabase(), "table kept"), /does not exist/);
});
