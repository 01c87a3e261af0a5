import assert from "node:assert/strict";
import { test } from "node:test";
import { registerSecret } from "../base/redact.ts";
import { withDeadline } from "../net/deadline.ts";
import { MonitorError } from "../net/errors.ts";
import { condition } from "./condition.ts";
import { evaluateIfQuick, evaluateWithin } from "./evaluate.ts";

const judged = (compiled, value, ms = 60_000) =>
  withDeadline(ms, (scope) => evaluateWithin(scope, compiled, value, "body"));

test("a slow pattern gets its verdict from a thread, which knows the secrets", async () => {
  registerSecret("a-secret-across-the-cut");
  const slow = condition.parse({ matches: "(?i)\\berror.*fatal\\b" });
  const text = `${"x".repeat(190)}a-secret-across-the-cut ${"error ".repeat(150_000)}`;
  assert.equal(evaluateIfQuick(slow, text, "body"), undefined);
  const [passed, [failed]] = await Promise.all([judged(slow, `${text}fatal`), judged(slow, text)]);
  assert.deepEqual(passed, []);
  assert.match(failed.message, /^body: expected text matching .* got "x+\[red/);
  assert.deepEqual(evaluateIfQuick(slow, "error, fatal", "body"), []);
});

test("a search that would never end is our trouble, and leaves the event loop running", async () => {
  const endless = condition.parse({ json: { "$..*..*..*..*..*..*..missing": 1 } });
  const outcome = judged(endless, `${"[".repeat(150)}${"]".repeat(150)}`, 1000).catch((error) => error);
  assert.equal(await Promise.race([outcome, new Promise((resolve) => setImmediate(resolve, "a turn"))]), "a turn");
  assert.ok((await outcome) instanceof MonitorError);
});
