import assert from "node:assert/strict";
import { test } from "node:test";
import { validate } from "./explain.ts";
import { testSchema } from "./schema.ts";

const http = (more) => ({ type: "http", url: "http://127.0.0.1", ...more });
const tls = (more) => ({ type: "tls", host: "a.test", ...more });
const flawsOf = (check, more?) =>
  (validate(testSchema, { name: "a", checks: [check], ...more }).flaws ?? []).map(({ message }) => message).join("\n");

test("a condition that would fail on every run is refused with its fix", () => {
  for (const [check, fix] of [
    [http({ expect: { status: "ok" } }), /^status: expected a status such as 200, 2xx or 200-204, got "ok"$/],
    [http({ expect: { status: { oneOf: [200, "3x"] } } }), /got "3x"/],
    [http({ expect: { status: [] } }), /at least one item/],
    [http({ expect: { status: "299-200" } }), /expected a status/],
    [http({ expect: { status: { gte: "2xx" } } }), /expected a number/],
    [http({ expect: { durationMs: "2s" } }), /write \{ lt: 2s \}/],
    [http({ expect: { durationMs: [1, 2] } }), /a list is not a condition/],
    [http({ expect: { durationMs: 500 } }), /write \{ lt: 500 \}/],
    [http({ expect: { connectMs: "< 5" } }), /expected milliseconds, or a duration/],
    [tls({ expect: { daysLeft: 30 } }), /write \{ gte: 30 \}/],
    [{ type: "dns", name: "a.test", expect: { answers: "10.0.0.1" } }, /under contains/],
  ]) {
    assert.match(flawsOf(check), fix);
  }
  assert.equal(flawsOf(http({ expect: { status: "200", tlsMs: 0, certificateDaysLeft: { equals: 3 } } })), "");
});

test("a limit without its operator is listed beside other mistakes", () => {
  const expect = { durationMs: 800 };
  for (const [check, more] of [
    [http({ expect: { ...expect, status: "ok" } })],
    [http({ expect: { ...expect, bdy: "x" } })],
    [http({ expect: { ...expect, body: { contans: "x" } } })],
    [http({ expect: { ...expect, latency: { lt: 5 } } })],
    [http({ expect, url: "nowhere" })],
    [http({ expect, timeout: "2s" })],
    [http({ expect }), { every: "x" }],
    [tls({ expect, port: "x" })],
  ]) {
    const flaws = flawsOf(check, more);
    assert.match(flaws, /write \{ lt: 800 \}/);
    assert.equal(flaws.split("\n").length, 2, flaws);
  }
});

test("a guessed key leads to the right one", () => {
  for (const [check, fix] of [
    [http({ timeout: "2s" }), /belongs to the test/],
    [http({ status: 200 }), /under expect/],
    [http({ insecure: true }), /tls: \{ verify: false \}/],
    [http({ expect: { json: { "$.a": 1 } } }), /under body/],
    [http({ expect: { body: { notContains: "x" } } }), /not: \{ contains/],
    [http({ expect: { body: { regex: "x" } } }), /did you mean "matches"/],
    [http({ expect: { body: { json: { state: "ok" } } } }), /JSONPath such as \$\.state$/],
    [{ type: "dns", host: "a.test" }, /^unknown key "host"; did you mean "name"\?$/],
  ]) {
    assert.match(flawsOf(check), fix);
  }
});

test("a cron step that cannot mean what it says is refused", () => {
  assert.match(flawsOf(http(), { cron: "0 */36 * * *" }), /starts again each day/);
  assert.equal(flawsOf(http(), { cron: "5-59/30 */12 * * *" }), "");
});
