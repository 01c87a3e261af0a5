import assert from "node:assert/strict";
import { test } from "node:test";
import { scratchDir } from "../../../../test/support/basics.ts";
import { imported, startTarget } from "../../../../test/support/import.ts";
import { runTest } from "../../../checks/run-test.ts";
import { importGatus } from "./gatus.ts";

const from = (source, env) => imported(importGatus(scratchDir({ "config.yaml": JSON.stringify(source) })), env);
const statusOf = async (entry) => (await runTest({ ...entry, timeout: 30_000 }, {})).status;

/** Conditions, the answers that Gatus passes, and those that it fails. */
const VERDICTS = [
  ["[STATUS] == 200", [200, 302], [201, 500]],
  ["[STATUS] == any(200, 429)", [429], [404]],
  ["[STATUS] != 500", [404], [500]],
  ["[STATUS] == pat(4*)", [400, 499], [200, 500]],
  ["[STATUS] > 300", [404], [302]],
  [["300 > [STATUS]", "[STATUS] != 204", "[STATUS] != 202"], [200], [202, 204, 404]],
  [["[STATUS] == any(200, 204, 404)", "[STATUS] == pat(2*)", "[STATUS] == pat(*4)"], [204], [200, 404]],
  ["[CONNECTED] == true", [200, 503], []],
  ["[RESPONSE_TIME] > 60000", [], [200]],
  ["[BODY] == 1", ["1\n"], ["11"]],
  ["[BODY] != down", ["up"], ["down\n"]],
  ["[BODY] == pat(*<b>$$5 (a+b)</b>*)", ["x\n<b>$5 (a+b)</b>\n"], ["<b>$5 ab</b>"]],
  ["[BODY] == pat(v?.[0-4]*end)", ["v1.2\nthe end\n"], ["v1x2 end", "v1.5 end", "v1.2 ends"]],
  ["[BODY] != pat(*error*)", ["fine"], ["an error"]],
  ["[BODY] == pat(${WORD}*!)", ["a.b!"], ["axb!"]],
  ["[BODY] == $${x}$$$WORD", ["${x}$a.b"], ["a.b"]],
  ["[BODY].id == 1", [{ id: 1 }, { id: "1" }], [{ id: 2 }, {}, "no JSON"]],
  ["[BODY].ok == true", [{ ok: true }], [{ ok: false }]],
  ["[BODY][0].a-b[1] == any(x, y)", [[{ "a-b": [0, "y"] }]], [[{ "a-b": ["y"] }]]],
  ["[BODY].state != down", [{ state: "up" }, {}], [{ state: "down" }]],
  [
    "[BODY].a != pat(*error*)",
    [{ a: ["fine"] }, { a: { b: "up" } }, { a: 1 }, { a: null }, {}],
    [{ a: ["disk error"] }, { a: { b: "error" } }],
  ],
  ["[BODY].a == pat(*l*)", [{ a: ["a leak"] }, { a: false }], [{ a: [] }, { a: null }, {}]],
  [["[BODY].a == pat(5*)", "[BODY].a == pat(*3)", "[BODY].a != pat(4*)"], [{ a: 503 }], [{ a: 403 }, { a: 500 }]],
  ['[BODY].a == pat(*"b":1,"c"*)', [{ a: { c: 2, b: 1 } }], [{ a: { b: 2, c: 1 } }]],
  ["[BODY].a != [1 x y]", [{ a: [1, "x"] }], [{ a: [1, "x", "y"] }, { a: [1, "x y"] }]],
  ["[BODY].a == any([], [ok])", [{ a: [] }, { a: ["ok"] }], [{ a: ["no"] }]],
  ["[BODY].errors == []", [{ errors: [] }], [{ errors: [1] }]],
  [
    ["[BODY].n > 1", "[BODY].n <= 5"],
    [{ n: 5 }, { n: "2" }],
    [{ n: 1 }, { n: 6 }, {}],
  ],
  ["[BODY].a == [BODY].b", [{ a: 1, b: 1 }], [{ a: 1, b: 2 }, { c: 1 }]],
  ["has([BODY].errors) == false", [{}, { errors: null }], [{ errors: [] }]],
  ["has([BODY].users) == true", [{ users: [] }], [{}, { users: null }]],
  ["len([BODY].id) > 0", [{ id: 7 }, { id: "a" }], [{ id: "" }, { id: [] }, {}]],
  ["len([BODY].list) < 2", [{ list: [1] }], [{ list: [1, 2] }]],
  ["len([BODY]) == 2", ["ok", [10, 20]], ["okay", []]],
];

test("an imported condition passes and fails as it does in Gatus", async (t) => {
  const target = await startTarget(t);
  const endpoints = VERDICTS.map(([conditions], index) => ({ name: `t${index}`, url: target.url, conditions }));
  const { tests, summary } = await from({ endpoints }, { WORD: "a.b" });
  assert.doesNotMatch(summary, /Weaker|Left out/);
  assert.match(summary, /In general:[^]*not JSON[^]*missing number[^]*/);
  for (const [index, [conditions, passing, failing]] of VERDICTS.entries()) {
    for (target.answer of [...passing, ...failing]) {
      const expected = passing.includes(target.answer) ? "pass" : "fail";
      assert.equal(await statusOf(tests[index]), expected, `${conditions} on ${JSON.stringify(target.answer)}`);
    }
  }
});

test("a check whose conditions are lost still fails on an error, and that is listed first", async (t) => {
  const target = await startTarget(t);
  const lists = [["[HEADERS].a == b"], ["[CONNECTED] == true", "[STATUS]==200"]];
  const endpoints = lists.map((conditions, index) => ({ name: `t${index}`, url: target.url, novel: 1, conditions }));
  const { tests, summary } = await from({ endpoints });
  target.answer = 500;
  assert.deepEqual(await Promise.all(tests.map(statusOf)), ["fail", "fail"]);
  assert.ok(summary.lastIndexOf("Weaker") < summary.indexOf("Expects a 2xx"));
});
