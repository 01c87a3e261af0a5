import assert from "node:assert/strict";
import { test } from "node:test";
import { packagePath } from "../service/base/package-path.ts";
import { scratchDir } from "./support/basics.ts";
import { runCli } from "./support/cli.ts";

const dir = scratchDir({
  "a.yaml": `tests:
  - { name: up, checks: [{ type: succeed }] }
  - { name: down, checks: [{ type: fail }] }`,
});

test("check prints a table and exits with 1 when a test fails", async () => {
  const { code, stdout } = await runCli(["check", "--config", dir]);
  assert.match(stdout, /^ok {4}up .*\nFAIL {2}down .*\n\n1 passed, 1 failed\n$/);
  assert.equal(code, 1);
});

test("check --json runs only the named tests", async () => {
  const { code, stdout } = await runCli(["check", "--config", dir, "--json", "up"]);
  const rows = JSON.parse(stdout).map((row) => ({ ...row, durationMs: typeof row.durationMs }));
  assert.deepEqual(rows, [{ name: "up", ok: true, durationMs: "number", message: "" }]);
  assert.equal(code, 0);
});

test("check runs a paused test only when it is named", async () => {
  const paused = scratchDir({ "a.yaml": "tests: [{ name: off, enabled: false, checks: [{ type: fail }] }]" });
  const [all, named] = await Promise.all([[], ["off"]].map((names) => runCli(["check", "--config", paused, ...names])));
  assert.match(all.stdout, /^skip {2}off .* paused/);
  assert.deepEqual([all.code, named.code], [0, 1]);
});

test("check exits with 1 for a test that could not be run, even beside a check that it skips", async () => {
  const checks = "{ type: heartbeat, token: abcdefghijklmnop, period: 1h }, { type: ping, host: 127.0.0.1 }";
  const config = scratchDir({ "a.yaml": `tests: [{ name: a, checks: [${checks}] }]` });
  const { code, stdout } = await runCli(["check", "--config", config], { env: { PATH: config } });
  assert.match(stdout, /^unknown {2}a .* the ping check could not run.*\n\n0 passed, 0 failed, 1 unknown\n$/);
  assert.equal(code, 1);
});

test("check refuses an unknown name", async () => {
  const result = await runCli(["check", "--config", dir, "dwon"]);
  assert.deepEqual(result, { code: 2, stdout: "", stderr: 'unknown test "dwon"; did you mean "down"?\n' });
});

test("validate accepts the example", async () => {
  const { code, stdout, stderr } = await runCli(["validate", "--config", packagePath("examples/basic")]);
  assert.match(stdout, /is valid: 3 tests, 2 actions, 1 maintenance window\n$/, stderr);
  assert.equal(code, 0);
});

test("validate reports a mistake with its position and no stack", async () => {
  const cwd = scratchDir({ "conf/a.yaml": "tsets: []" });
  const stderr = 'conf/a.yaml:1:1: unknown key "tsets"; did you mean "tests"?\n';
  assert.deepEqual(await runCli(["validate", "--config", "conf"], { cwd }), { code: 2, stdout: "", stderr });
});

test("init writes a config that the other commands find, and overwrites none", async () => {
  const cwd = scratchDir();
  assert.match((await runCli(["init"], { cwd })).stdout, /^Wrote config\/watchpost.yaml/);
  assert.match((await runCli(["validate"], { cwd })).stdout, /^config is valid: 1 test, 1 action/);
  const again = await runCli(["init", "config"], { cwd });
  assert.deepEqual([again.code, /has a config already/.test(again.stderr)], [2, true]);
});
