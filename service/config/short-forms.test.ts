import assert from "node:assert/strict";
import { test } from "node:test";
import { scratchDir } from "../../test/support/basics.ts";
import { redact } from "../base/redact.ts";
import { loadConfig } from "./load.ts";

const load = (files, env = {}) => loadConfig(scratchDir(files), env);
const tests = (...entries) => `tests:\n${entries.map((entry) => `  - { ${entry} }\n`).join("")}`;
const OK = "checks: [{ type: succeed }]";
const URL = 'url: "http://a.test/"';
const http = (more = "") => `checks: [{ type: http, ${URL}, ${more} }]`;
const TWO_HOSTS = "each: [{ host: a, port: 1, tags: [x, y] }, { host: b, port: 2, tags: z }]";

for (const [what, defaults, short, long] of [
  ["url", "", [`name: a, ${URL}`], [`name: a, ${http()}`]],
  [
    "url with conditions, its own or the default ones",
    "expect: { status: 204 }, warn: { tlsMs: { lt: 5 } }",
    [`name: a, ${URL}, expect: { status: 401 }`, `name: b, ${http()}`],
    [`name: a, ${http("expect: { status: 401 }, warn: { tlsMs: { lt: 5 } }")}`, `name: b, ${http()}`],
  ],
  [
    "url with TLS options, its own or the default ones",
    "tls: { groups: X25519 }",
    [`name: a, ${URL}`, `name: b, ${URL}, tls: { verify: false }`, `name: c, ${http()}`],
    [`name: a, ${http("tls: { groups: X25519 }")}`, `name: b, ${http("tls: { verify: false }")}`, `name: c, ${http()}`],
  ],
  [
    "a default, unless the test has the key",
    "tags: [x], failAfter: 5",
    [`name: a, ${OK}, tags: []`],
    [`name: a, ${OK}, tags: [], failAfter: 5`],
  ],
  [
    "a default interval beside a test's cron",
    "every: 1h, offset: 5m, timezone: Asia/Tokyo",
    [`name: a, ${OK}, cron: "@daily"`, `name: b, ${OK}`],
    [`name: a, ${OK}, cron: "@daily", timezone: Asia/Tokyo`, `name: b, ${OK}, every: 1h, offset: 5m`],
  ],
  [
    "a default cron beside a test's interval",
    'cron: "@daily", timezone: Asia/Tokyo',
    [`name: a, ${OK}, every: 1h`, `name: b, ${OK}`],
    [`name: a, ${OK}, every: 1h`, `name: b, ${OK}, cron: "@daily", timezone: Asia/Tokyo`],
  ],
  [
    "a default parent, which is not its own",
    "dependsOn: a",
    [`name: a, ${OK}`, `name: b, ${OK}`],
    [`name: a, ${OK}, dependsOn: []`, `name: b, ${OK}, dependsOn: [a]`],
  ],
  [
    "each with texts and numbers",
    "",
    [`name: "\${each}", each: [eu, 7], title: "$\${each} \${NONE_\${each}:-x}", ${OK}`],
    [`name: eu, title: "$\${each} x", ${OK}`, `name: "7", title: "$\${each} x", ${OK}`],
  ],
  [
    "each with defaults",
    "",
    [
      `name: "\${each.n}", each: [{ n: a }, { n: b, on: false, t: x }], enabled: "\${each.on:-true}", title: "\${each.t:-\${each.n}!}", ${OK}`,
    ],
    [`name: a, enabled: "true", title: a!, ${OK}`, `name: b, enabled: "false", title: x, ${OK}`],
  ],
  [
    "each with mappings",
    "",
    [`name: "\${each.host}:\${each.port}", tags: "\${each.tags}", ${TWO_HOSTS}, ${OK}`],
    [`name: "a:1", tags: [x, y], ${OK}`, `name: "b:2", tags: z, ${OK}`],
  ],
]) {
  test(`the same as written out: ${what}`, async () => {
    const loaded = await load({ "a.yaml": tests(...short), "z.yaml": `defaults: { ${defaults} }` });
    assert.deepEqual(loaded, await load({ "a.yaml": tests(...long) }));
  });
}

test("a file in the defaults is relative to them, and a variable in an item is a secret by where it is used", async () => {
  const entry = 'name: "${each.id}", each: [{ id: a, v: "${V}" }], url: "http://a.test/?token=${each.v}"';
  const files = { "a.yaml": tests(entry), "z/d.yaml": "defaults:\n  title: ${file:t}", "z/t": "From a file" };
  assert.equal((await load(files, { V: "in-an-item" })).tests[0].title, "From a file");
  assert.equal(redact("in-an-item"), "[redacted]");
});

const two = tests(`name: a, ${OK}`, `name: b, ${OK}`);
for (const [text, expected] of [
  [`defaults: { every: x }\n${two}`, '1:20: every: "x" is not a duration'],
  [`defaults: { evry: 1m }\n${two}`, '1:13: unknown key "evry"; did you mean "every"?'],
  [`defaults: { name: a }\n${two}`, "1:19: name: cannot be a default"],
  [`defaults: { actions: x }\n${two}`, '1:22: actions: unknown action "x"'],
  [`defaults: { every: 1m, cron: "@daily" }\n${two}`, "1:20: every: cannot be used with cron"],
  [`defaults: { jitter: 2m }\n${two}`, "1:21: jitter: must not be more than every (1m), for the test at a.yaml:3:5"],
  [`defaults: { dependsOn: a }\n${tests(`name: a, dependsOn: b, ${OK}`, `name: b, ${OK}`)}`, "1:24: dependsOn: cycle"],
  [`defaults: [a]\n${two}`, "1:11: defaults: expected a mapping, got a list"],
  [
    `defaults: {}\n${two}---\ndefaults: {}`,
    '6:1: a directory can have "defaults" only once; merge this with the one at a.yaml:1:1',
  ],
  [`statusPage: {}\n${two}---\nstatusPage: {}`, '6:1: a directory can have "statusPage" only once'],
  [tests("name: a"), '2:5: "checks" is missing; give it a list of checks, or a url'],
  [tests("name: a, urll: x"), '2:16: unknown key "urll"; did you mean "url"?'],
  [tests("name: a, url: ftp://a"), "2:21: url:"],
  [tests('name: a, url: "${U}"'), "2:21: the variable U is not set"],
  [tests(`name: a, expect: { staus: 200 }, ${URL}`), '2:26: unknown key "staus"; did you mean "status"?'],
  [tests(`name: a, method: POST, ${URL}`), '2:16: unknown key "method"; it belongs to an entry under checks'],
  [tests(`name: a, ${URL}, ${OK}`), "2:21: url: cannot be used with checks"],
  [tests(`name: a, expect: {}, ${OK}`), "2:24: expect: goes with url"],
  [tests(`name: a, each: [x, y], ${OK}`, `name: b, dependsOn: a, ${OK}`), "2:13: name: must differ for each item"],
  [tests(`each: [], name: "\${each}", ${OK}`), "2:13: each: expected a list, such as [eu, us], got an empty one"],
  [
    tests(`each: [x, x], name: "\${each}", ${OK}`),
    '2:17: duplicate test name "x"; rename this one or the one at a.yaml:2:14',
  ],
  [tests(`each: [x, y], evry: 1m, name: "\${each}", ${OK}`), '2:21: unknown key "evry"'],
  [
    tests(`each: [1m, y], every: "\${each}", name: "\${each}", ${OK}`),
    /^a.yaml:2:29: every: "y" .* item at a.yaml:2:18$/,
  ],
  [
    tests(`name: "\${each.hots}", ${TWO_HOSTS}, ${OK}`),
    '2:13: ${each.hots} is missing (did you mean "host"?); see the item',
  ],
  [tests(`name: "\${each}", ${TWO_HOSTS}, ${OK}`), "2:13: ${each} is a mapping, so name a key, as in ${each.host}"],
  [tests(`name: "\${each.h}", each: [{ n: b }], ${OK}`), "2:13: ${each.h} is missing (add it, or give a default"],
  [tests(`name: "\${each.a}", each: [x], ${OK}`), "2:13: ${each.a} needs a mapping"],
  [tests(`name: "\${each}", ${OK}`), "2:13: ${each} works only in a test that has a list under each"],
  [tests(`name: a, renamedFrom: a, ${OK}`), "2:29: renamedFrom: is the test's own name"],
  [tests(`name: a, renamedFrom: x, ${OK}`, `name: b, renamedFrom: x, ${OK}`), "3:29: renamedFrom: only one test"],
  [
    tests(`name: "\${each}", each: [a, b, c], renamedFrom: x, ${OK}`),
    /^[^\n]*renamedFrom: must differ for each[^\n]*$/,
  ],
  [tests('name: "${each}", each: [a, b], checks: [{ type: heartbeat, token: t }]'), /token: must differ for each item/],
  [tests(`name: a, renamedFrom: x, ${OK}`, `name: b, dependsOn: x, ${OK}`), '3:27: dependsOn: "x" has a new name'],
]) {
  test(String(expected), async () => {
    const dir = scratchDir({ "a.yaml": text });
    const message = (await loadConfig(dir, {}).catch((error) => error)).message.replaceAll(`${dir}/`, "");
    const fits = expected instanceof RegExp ? expected.test(message) : message.startsWith(`a.yaml:${expected}`);
    assert.ok(fits && !message.includes("\n"), message);
  });
}

test("the tests that the status page groups must exist", async () => {
  const page = 'statusPage: { groups: [{ name: g, tests: [a, "x*", c] }] }\n';
  await assert.rejects(load({ "a.yaml": page + two }), /1:52: tests: unknown test "c"/);
  assert.equal((await load({ "a.yaml": `statusPage: { title: Ours }\n${two}` })).statusPage.title, "Ours");
});

test("a mistake in each hides no unknown action", async () => {
  await assert.rejects(
    load({ "a.yaml": tests(`name: a, each: [x], ${OK}`, `name: b, actions: c, ${OK}`) }),
    /must differ[^]*unknown action "c"/,
  );
});
