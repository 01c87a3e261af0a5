import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { cpSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { scratchDir, until } from "../../test/support/basics.ts";
import { watchConfig } from "./watch.ts";

/** Watches `dir`; `notices` makes a change and waits for the one call that it should cause. */
function watching(t, dir) {
  let calls = 0;
  const watcher = watchConfig(dir, () => calls++);
  t.after(() => watcher.stop());
  const notices = async (change) => {
    const before = calls;
    change();
    await until(String(change), () => calls > before);
    assert.equal(calls, before + 1);
  };
  return { watcher, notices };
}

describe("watchConfig", { concurrency: true }, () => {
  test("notices edits, new and deleted files, and subdirectories", async (t) => {
    const dir = scratchDir({ "a.yaml": "1" });
    const { notices } = watching(t, dir);
    await notices(() => ["22", "333"].forEach((text) => writeFileSync(join(dir, "a.yaml"), text)));
    await notices(() => cpSync(scratchDir({ "b.yaml": "1" }), join(dir, "sub"), { recursive: true }));
    await notices(() => writeFileSync(join(dir, "sub/b.yaml"), "2"));
    await notices(() => rmSync(join(dir, "a.yaml")));
    await notices(() => rmSync(dir, { recursive: true }));
    await notices(() => cpSync(scratchDir({ "c.yaml": "1" }), dir, { recursive: true }));
  });

  test("notices the swap of a ConfigMap's ..data", async (t) => {
    const dir = scratchDir({ "..old/a.yaml": "1", "..new/a.yaml": "2" });
    symlinkSync("..old", join(dir, "..data"));
    symlinkSync("..new", join(dir, "..data_tmp"));
    symlinkSync("..data/a.yaml", join(dir, "a.yaml"));
    await watching(t, dir).notices(() => renameSync(join(dir, "..data_tmp"), join(dir, "..data")));
  });

  test("notices a referenced file that lies elsewhere", async (t) => {
    const secret = join(scratchDir({ token: "old" }), "token");
    const { watcher, notices } = watching(t, scratchDir({ "a.yaml": "1" }));
    watcher.include(secret);
    await notices(() => writeFileSync(secret, "newer"));
  });
});

test("other files cause no call, and nothing does after stop", (t) => {
  t.mock.timers.enable({ apis: ["setTimeout"] });
  const waitLong = () => [1, 2, 3].forEach(() => t.mock.timers.tick(3_600_000));
  const dir = scratchDir({ "a.yaml": "1" });
  let calls = 0;
  const watcher = watchConfig(dir, () => calls++);
  writeFileSync(join(dir, ".a.yaml.swp"), "1");
  waitLong();
  assert.equal(calls, 0);
  writeFileSync(join(dir, "b.yaml"), "1");
  waitLong();
  watcher.stop();
  writeFileSync(join(dir, "c.yaml"), "1");
  waitLong();
  assert.equal(calls, 1);
});

test("a shortage of descriptors is no change, and hides none", () => {
  const script = `
    import { closeSync, openSync, writeSync } from "node:fs";
    import { mock } from "node:test";
    import { watchConfig } from ${JSON.stringify(import.meta.resolve("./watch.ts"))};
    mock.timers.enable({ apis: ["setTimeout"] });
    let calls = 0;
    const callsSoFar = () => ([1, 2, 3].forEach(() => mock.timers.tick(3_600_000)), calls);
    const duringShortage = (act) => {
      const held = [];
      try { for (;;) held.push(openSync("/dev/null")); } catch {}
      act();
      const during = callsSoFar();
      held.forEach((fd) => closeSync(fd));
      return [during, callsSoFar()];
    };
    const file = openSync("a.yaml", "a");
    watchConfig(".", () => calls++);
    console.log(String([duringShortage(() => {}), duringShortage(() => writeSync(file, "2"))]));`;
  const command = ["-c", 'ulimit -n 100; exec "$0" --input-type=module -e "$1"', process.execPath, script];
  const { stdout, stderr } = spawnSync("sh", command, { cwd: scratchDir({ "a.yaml": "1" }), encoding: "utf8" });
  assert.equal(stdout, "0,0,0,1\n", stderr);
});
