import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { createServer } from "node:http";
import { test } from "node:test";
import { promisify } from "node:util";
import { listen } from "../../test/support/basics.ts";
import { assertFails, assertPasses } from "../../test/support/checks.ts";
import { registerSecret } from "../base/redact.ts";
import { checkSchema } from "./registry.ts";
import { runTest } from "./run-test.ts";

const run = (...checks) => runTest({ name: "test", timeout: 30_000, checks });
const failing = (message) => checkSchema.parse({ type: "fail", message });

test("succeed passes and fail fails", async () => {
  await assertPasses({ type: "succeed" });
  await assertFails({ type: "fail" }, "this check always fails");
});

test("with several checks, the message says which failed", async () => {
  const result = await run({ type: "succeed" }, failing("one"), failing("two"));
  assert.equal(result.message, "fail: one; two");
});

test("text is one line, capped, redacted and storable", async () => {
  registerSecret("a-secret-near-the-end");
  const { message } = await run(
    failing(`a\0b\ud800\r\n\x1b[31m${"x".repeat(980)}a-secret-near-the-end${"😀".repeat(5000)}`),
  );
  assert.match(message, /^a\ufffdb\ufffd \ufffd\[31mx+\[redact.*…$/);
  assert.ok(message.length <= 1000);
  assert.ok((await run(failing("😀".repeat(5000)))).message.isWellFormed());
  assert.equal((await run(...Array(50).fill(failing("no")))).failures.length, 20);
});

test("a bug of ours is unknown, unless another check has certainly failed", async () => {
  const broken = { type: "http" };
  assert.match((await run(broken)).message, /could not run: a fault in Watchpost/);
  assert.equal((await run(broken)).status, "unknown");
  assert.equal((await run(broken, failing("down"))).status, "fail");
});

test("running out of file descriptors is not blamed on the target", async (t) => {
  const port = await listen(
    t,
    createServer((_, response) => response.end()),
  );
  const script = `
    import { openSync } from "node:fs";
    import { runCheck } from ${JSON.stringify(import.meta.resolve("../../test/support/checks.ts"))};
    console.log("");
    try { for (;;) openSync("/dev/null"); } catch {}
    console.log(JSON.stringify(await runCheck({ type: "http", url: "http://127.0.0.1:${port}" })));`;
  const command = 'ulimit -n 512; exec "$0" --input-type=module -e "$1"';
  const { stdout } = await promisify(execFile)("sh", ["-c", command, process.execPath, script]);
  const { status, message } = JSON.parse(stdout);
  assert.equal(status, "unknown");
  assert.match(message, /too many open files/);
});
