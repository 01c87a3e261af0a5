import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { scratchDir } from "./support/basics.ts";
import { runCli } from "./support/cli.ts";

/** Runs a command on a config that does not exist, and `script` at the moment when its libraries begin to load. */
function startWith(script, command, flags = "") {
  const dir = scratchDir({
    "hook.mjs": `import { registerHooks } from "node:module";
      registerHooks({ resolve(name, context, next) { if (name === "commander") { ${script} } return next(name, context); } });`,
  });
  const env = { NODE_OPTIONS: `${flags} --import ${pathToFileURL(join(dir, "hook.mjs"))}` };
  return runCli([command, "--config", join(dir, "none")], { env });
}

test("a request to reload does not end a service that is still loading", async () => {
  const { code, stderr } = await startWith('process.kill(process.pid, "SIGHUP")', "run");
  assert.deepEqual([code, /cannot read the config directory/.test(stderr)], [2, true]);
});

test(
  "the young generation is small, unless the user has sized it",
  { skip: process.platform !== "linux" },
  async () => {
    const flagsOf = async (...how) => (await startWith("console.log(process.execArgv)", ...how)).stdout;
    assert.match(await flagsOf("run"), /--max-semi-space-size=8/);
    assert.match(await flagsOf("validate"), /--max-semi-space-size=8/);
    assert.match(await flagsOf("run", "--max-semi-space-size=32"), /^\[\]/);
  },
);
