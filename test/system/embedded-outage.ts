import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { describe, test } from "node:test";
import { scratchDir, until } from "../support/basics.ts";
import { childrenOf, onLinux, postmasterPid, query, refusal, startService, usedDataDir } from "../support/embedded.ts";
import { quickTest, startTarget, startWatchpost } from "../support/service.ts";

const mayMount = { skip: spawnSync("unshare", ["--mount", "true"]).status !== 0 && "needs root and a mount namespace" };

/** A file system that goes with the test. Only what is started through `wrapper` sees it; `run` has it as `$0`. */
async function smallDisk(t, options) {
  const dir = scratchDir();
  const script = `mount -t tmpfs -o ${options} tmpfs "$0" && echo && read _`;
  const holder = spawn("unshare", ["--mount", "sh", "-c", script, dir]);
  t.after(() => holder.stdin.end());
  await once(holder.stdout, "data");
  const flags = [`--target=${holder.pid}`, "--mount"];
  const run = (command) => spawnSync("nsenter", [...flags, "sh", "-c", command, dir]);
  return { dir, run, wrapper: ["nsenter", ...flags] };
}

const USE_UP_BLOCKS = 'cat /dev/zero > "$0/filler"';
const USE_UP_INODES = 'mkdir "$0/filler"; n=0; while true > "$0/filler/$n"; do n=$((n+1)); done';

describe("the service and its embedded server", { ...onLinux, concurrency: 2 }, () => {
  for (const [what, fill, used] of [
    ["a first start with no room for a directory", USE_UP_INODES, false],
    ["a first start on a full disk", USE_UP_BLOCKS, false],
    ["a restart on a full disk", USE_UP_BLOCKS, true],
  ]) {
    test(`${what} runs checks, says why it is not ready, and gets its database later`, mayMount, async (t) => {
      const [disk, target] = [await smallDisk(t, "size=100m,nr_inodes=3000"), await startTarget(t)];
      // Too long for a socket, so the server's address is not known before its directory exists.
      const data = join(disk.dir, "data".repeat(20));
      if (used) disk.run(`cp -a "${await usedDataDir(t)}" "${data}"`);
      disk.run(fill);
      const config = { tests: [quickTest(target, "shop", { actions: [] })] };
      const service = await startWatchpost(t, { config, data, wrapper: disk.wrapper });
      assert.match(await (await fetch(`${service.url}/readyz`)).text(), /no space left on device/i);
      if (used) await target.checked("shop");
      disk.run('rm -r "$0/filler"');
      await until("the database", async () => (await service.status("/readyz")) === 200);
      assert.equal(await service.stop(), 0);
    });
  }

  test("a full disk does not hide another service", mayMount, async (t) => {
    const disk = await smallDisk(t, "size=100m,nr_inodes=3000");
    disk.run(`cp -a "${await usedDataDir(t)}/postgres" "$0"`);
    await startService(t, [disk.dir], disk);
    disk.run(USE_UP_INODES);
    assert.match(await refusal(t, [disk.dir], disk), /another Watchpost/);
  });

  test("SIGTERM to the server alone restarts it, and to every process stores the last results", async (t) => {
    const [target, data] = [await startTarget(t), await usedDataDir(t)];
    const config = { tests: [quickTest(target, "shop", { actions: [] })] };
    const service = await startWatchpost(t, { config, data });
    process.kill(postmasterPid(data), "SIGTERM");
    await service.prints(/is running again/);
    await target.checked("shop", 2);

    const finished = target.count("shop") - 1;
    const { pid } = service.child;
    const processes = [{ pid }, ...childrenOf(pid), ...childrenOf(postmasterPid(data))];
    spawnSync("sh", ["-c", `kill -TERM ${processes.map((each) => each.pid).join(" ")}`]);
    assert.equal(await service.exited, 0);
    assert.doesNotMatch(service.stdout, /"level":"error"/);
    await startService(t, [data]);
    const [{ stored }] = await query(data, "select sum(size)::int as stored from result_batches");
    assert.ok(stored >= finished, `${stored} of ${finished}`);
  });
});
