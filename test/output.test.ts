import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { packagePath } from "../service/base/package-path.ts";
import { freePort, needs, scratchDir, until } from "./support/basics.ts";
import { SOURCE, spawnCli } from "./support/cli.ts";
import { configDir, quickTest, startTarget } from "./support/service.ts";

/** Starts a program that logs 10 MB, makes the file `done`, and exits when its input ends. */
function flood(t, wrap = (command) => command) {
  const dir = scratchDir({
    "flood.mjs": `
      import { writeFileSync } from "node:fs";
      import { createLogger } from ${JSON.stringify(packagePath("service/base/log.ts"))};
      const log = createLogger({ format: "json" });
      for (let line = 0; line < 1000; line++) log.info("x".repeat(10_000));
      writeFileSync("done", "");
      process.stdin.resume();`,
  });
  const child = spawn("sh", ["-c", `exec ${wrap(`"${process.execPath}" flood.mjs`)}`], { cwd: dir });
  t.after(() => child.kill("SIGKILL"));
  return { child, done: until("the end of the flood", () => existsSync(join(dir, "done"))) };
}

describe("output that cannot be written", { concurrency: true }, () => {
  test("the service outlives the reader of its log", async (t) => {
    const target = await startTarget(t);
    const dir = configDir({ tests: [quickTest(target, "shop", { actions: [] })] });
    const env = { DATABASE_URL: `postgres://127.0.0.1:${await freePort()}/none` };
    const service = spawnCli(["run", "--config", dir.path, "--listen", "127.0.0.1:0"], { env });
    t.after(() => service.stop());
    const [, url] = await service.prints(/"url":"(http:[^"]+)"/);
    service.child.stdout.destroy();
    service.child.stderr.destroy();
    assert.equal((await fetch(`${url}/healthz`)).status, 200);
    assert.equal(await service.stop(), 0);
  });

  test("a log that had no room resumes by itself, and counts the gap", async (t) => {
    const file = join(scratchDir(), "log");
    await flood(t, (command) => `sh -c 'ulimit -f 1; exec ${command} >> "${file}"'`).done;
    truncateSync(file);
    const notice = JSON.parse(await until("the notice", () => readFileSync(file, "utf8")));
    assert.match(notice.msg, /^1000 lines of the log were lost: EFBIG/);
  });

  test("a pipe that is not read holds nothing up, and every line is written or counted", async (t) => {
    const { child, done } = flood(t);
    await done;
    let text = "";
    child.stdout.on("data", (chunk) => (text += chunk));
    const [, lost] = await until("the notice", () => /"lost":(\d+).*\n/.exec(text));
    assert.equal(text.match(/"msg":"x{10000}"/g).length + Number(lost), 1000);
  });

  test("nor does it hold up the exit", async (t) => {
    const { child } = flood(t);
    child.stdin.end();
    assert.deepEqual(await once(child, "exit"), [0, null]);
  });

  test("a terminal that is not read holds nothing up", needs("script"), async (t) => {
    if (process.platform !== "linux") return t.skip("needs Linux");
    await flood(t, (command) => `script -qc '${command}' /dev/null`).done;
  });

  test("a command fails if its output is cut short, but not if its reader has gone", async () => {
    const bounce = "From: MAILER-DAEMON@example.com\nX-Failed-Recipients: a@example.com\n\n550 5.1.1 User unknown\n";
    for (const [command, blocks] of [
      ["schema", 1],
      ["bounce", 0],
    ]) {
      const script = `ulimit -f ${blocks}; exec "$0" "$1" ${command} > out`;
      const options = { cwd: scratchDir(), input: bounce, encoding: "utf8" };
      const { status, stderr } = spawnSync("sh", ["-c", script, process.execPath, SOURCE], options);
      assert.match(stderr, /^Cannot write the output: EFBIG/);
      assert.equal(status, 2);
    }
    const unread = spawnCli(["schema"]);
    unread.child.stdout.destroy();
    assert.equal(await unread.exited, 0);
  });
});
