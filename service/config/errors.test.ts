import assert from "node:assert/strict";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { scratchDir } from "../../test/support/basics.ts";
import { ConfigError, loadConfig } from "./load.ts";

async function refusal(dir, env = {}) {
  const error = await loadConfig(dir, env).catch((thrown) => thrown);
  assert.ok(error instanceof ConfigError, error.stack);
  return error.message.replaceAll(`${dir}/`, "");
}

const errorsOf = (text, env) => refusal(scratchDir({ "a.yaml": text }), env);
/** `keys` lands on line 4, column 5. */
const one = (keys, name = "shop") => `tests:\n  - name: ${name}\n    checks: [{ type: succeed }]\n    ${keys}\n`;
const window = (keys) => `${one("")}maintenance:\n  - { name: work, ${keys} }`;
const body = (condition) =>
  `tests:\n  - name: a\n    checks:\n      - type: http\n        url: http://127.0.0.1/\n        expect: { body: ${condition} }`;
const laughs = (levels) =>
  Array.from({ length: levels }, (_, n) => `x-${n}: &l${n} [${Array(10).fill(n ? `*l${n - 1}` : "ha")}]\n`).join("");

for (const [text, expected] of [
  [one("failafter: 3"), '4:5: unknown key "failafter"; did you mean "failAfter"?'],
  [one("interval: 1m"), '4:5: unknown key "interval"; did you mean "every"?'],
  [one("every: 60"), '4:12: every: "60" is not a duration; write a number and a unit'],
  [one("every: 10ms"), "4:12: every: must be at least 1s"],
  [one("every:"), "4:5: every: has no value"],
  [one("failAfter: 1.5"), "4:16: failAfter: expected a whole number"],
  [one("failAfter: 0"), "4:16: failAfter: must be at least 1"],
  [one("public: maybe"), "4:13: public: expected true or false"],
  [one("tags: [a, 2024]"), "4:15: tags: expected text, got a number; put it in quotes"],
  [one("remindEvery: nevr"), '4:18: remindEvery: "nevr" is not a duration'],
  [one("flapping: true"), "4:15: flapping: expected false, or a mapping"],
  [one("flapping: { chnages: 4 }"), '4:17: unknown key "chnages"; did you mean "changes"?'],
  [one("actions: [7]"), "4:15: actions: expected text or a mapping, got a number"],
  [one("actions: [{ after: 5m }]"), '4:15: "action" is missing'],
  [one("offset: 2m"), "4:13: offset: must be less than every (1m)"],
  [one("cron: 0 3 * * *\n    every: 1m"), "5:12: every: cannot be used with cron"],
  [one("cron: 0 3 * * *\n    timezone: Europe/Berln"), '5:15: timezone: unknown time zone "Europe/Berln"; did you'],
  [one("dependsOn: shop"), "4:16: dependsOn: cycle shop -> shop"],
  [one("dependsOn: [shp]"), '4:17: dependsOn: unknown test "shp"; did you mean "shop"?'],
  [one("", "watchpost:mail"), '2:11: name: names that start with "watchpost:" are reserved'],
  [one("every: ${EVERY}"), "4:12: the variable EVERY is not set"],
  [one("description: ${file:none}"), "4:18: none: cannot read the file: it does not exist"],
  [one("name: again"), "4:5: this key appears twice"],
  [one("tags: [${A}]"), "4:13: a comma or a closing bracket is missing; within [ ] and { }, a value with"],
  ["tests:\n\t- name: a", "2:1: YAML does not allow tabs"],
  ["tests:\n  - name: a\n    check: [{ type: fail }]", '3:5: unknown key "check"; did you mean "checks"?'],
  ["tests:\n  - name: a\n    checks: [{ type: suceed }]", '3:22: type: "suceed" is unknown; did you mean "succeed"?'],
  ["tests:\n  - name: a\n    checks: [{}]", '3:14: "type" is missing; use one of'],
  ["tests:\n  - name: a\n    checks: []", "3:13: checks: must not be empty"],
  ["tests:\n  name: a", "2:3: tests: expected a list, got a mapping"],
  [body("{ json: { $.a: { all: [{ gtee: 1 }] } } }"), '6:50: unknown key "gtee"; did you mean "gte"?'],
  [body("{ json: { status: ok } }"), '6:35: unknown key "status"; use one of equals'],
  [one("description:\u00a0a: b\n     c: d"), "5:7: there is a no-break space"],
  ["```yaml\ntests: []\n```", "1:1: remove the ``` lines"],
  ['// note\n{ "tests": [] }', "1:1: JSON and YAML have no // or /* comments"],
  ['{\r\n"x-a": "http://a/*\\"", "x-b": -1.5 // why\r\n\r\n, "tests": [] }', "2:36: JSON and YAML have no //"],
  ['{ "x-a": ["a",\n  /* one\n  two */ "b"], "tests": [] }', "2:3: JSON and YAML have no //"],
  ["# a large file\n".repeat(5000) + one("every: x"), "5004:12: every:"],
  ["test: []", '1:1: unknown key "test"; did you mean "tests"?'],
  ["- name: a", "1:1: expected the keys tests, actions or maintenance, got a list"],
  [`# note\n---\n---\n${one("every: x")}`, "7:12: every:"],
  [`x-a: &a { every: x }\n${one("<<: *a")}`, "1:18: every:"],
  [Buffer.from(`\ufeff${one("every: x").replaceAll("\n", "\r\n")}`, "utf16le"), "4:12: every:"],
  [Buffer.from(one("description: Größe"), "latin1"), "4:20: the file is not valid UTF-8"],
  [window("start: 2026-02-30, end: 2026-03-05"), "6:26: start: there is no such day"],
  [window("start: 2026-03-02, end: 2026-03-01"), "6:43: end: must be later than start"],
  [window("cron: 0 3 * * *"), "6:5: a window needs start and end, or cron and duration"],
  [window("days: sat, tests: []"), "6:37: tests: must not be empty"],
  [window("days: sat, tests: shp"), '6:37: tests: unknown test "shp"'],
  ["actions: [{ name: a, type: log, fallback: b }]", '1:43: fallback: unknown action "b"'],
  ["actions: [{ name: a, type: log, fallback: a }]", "1:43: fallback: cycle a -> a"],
  [laughs(12), "1:1: with its aliases expanded the file has more than 2,000,000 values"],
  [laughs(5) + one("tags: *l4"), "7:5: with its aliases expanded this has more than 50,000 values"],
  ["x-a: &a [*a]", "1:1: values are nested more than 64 levels deep, or an alias contains itself"],
  [`x-a: ${"[".repeat(10_000)}`, "1:69: values are nested more than 64 levels deep"],
  ["#".repeat(17 * 1024 * 1024), "1:1: cannot read the file: it is larger than the limit of 16 MiB"],
]) {
  test(expected, async () => {
    const message = await errorsOf(text);
    assert.ok(message.startsWith(`a.yaml:${expected}`) && !message.includes("\n"), message);
  });
}

test("every problem is listed, and duplicates and cycles name both places", async () => {
  const dir = scratchDir({
    "a.yaml": one("dependsOn: db\n    every: x"),
    "b.yaml": one("dependsOn: shop", "db"),
    "c.yaml": `${one("actions: [{ action: oncal }]")}actions: [{ name: oncall, type: log }]`,
  });
  assert.deepEqual((await refusal(dir)).split("\n"), [
    'a.yaml:5:12: every: "x" is not a duration; write a number and a unit, such as 30s, 5m or 1h30m',
    "b.yaml:4:16: dependsOn: cycle db -> shop -> db; remove this link or the one at a.yaml:4:16",
    'c.yaml:2:11: duplicate test name "shop"; rename this one or the one at a.yaml:2:11',
    'c.yaml:4:25: actions: unknown action "oncal"; did you mean "oncall"?',
  ]);
});

test("no error shows a secret", async () => {
  for (const keys of [
    "description: *hunter2",
    "description: !hunter2 x",
    'description: "hunter2',
    "description: hunter2: x",
    "description: a${hunter2",
    "description: ${hunter2!}",
    "flapping: { password:hunter2 }",
    "flapping: { changes: 4,hunter2 }",
  ]) {
    assert.doesNotMatch(await errorsOf(one(keys)), /hunter2/, keys);
  }
  assert.match(await errorsOf(one("every: ${TOKEN}"), { TOKEN: "swordfish" }), /every: "\[redacted\]" is not/);
});

test("a directory that is missing, has no tests or holds a dangling link is refused", async () => {
  assert.match(await refusal(join(scratchDir(), "none")), /cannot read the config directory .*: it does not exist/);
  assert.match(await refusal(scratchDir({ "a.txt": "" })), /no tests in .*: it has no \.yaml/);
  assert.match(await errorsOf("actions: []"), /no tests in/);
  const dir = scratchDir({ "a.yaml": one("dependsOn: db") });
  symlinkSync("gone.yaml", join(dir, "db.yaml"));
  assert.equal(await refusal(dir), "db.yaml:1:1: cannot read this: it does not exist");
});
