import assert from "node:assert/strict";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { scratchDir } from "../../test/support/basics.ts";
import { redact } from "../base/redact.ts";
import { loadConfig } from "./load.ts";

const load = (files, env = {}) => loadConfig(scratchDir(files), env);
const one = (keys = "", name = "shop") => `tests:\n  - name: ${name}\n    checks: [{ type: succeed }]\n    ${keys}\n`;
const names = ({ tests }) => tests.map(({ name }) => name);

test("a minimal test gets the documented defaults", async () => {
  const [shop] = (await load({ "a.yaml": one() })).tests;
  assert.partialDeepStrictEqual(shop, { timeout: 10_000, failAfter: 2, recoverAfter: 1, remindEvery: 14_400_000 });
  assert.deepEqual(shop.flapping, { changes: 5, withinRuns: 20, stableAfter: 10 });
});

test("values may be quoted, spelt out or given without a list", async () => {
  const keys = ['failAfter: "3"', "every: 5 minutes", "remindEvery: never", "flapping: false", "actions: note"];
  const { tests } = await load({
    "a.yaml": one(keys.join("\n    ")),
    "b.yaml": "actions: [{ name: note, type: log }]",
  });
  assert.partialDeepStrictEqual(tests[0], { failAfter: 3, every: 300_000, remindEvery: Infinity, flapping: false });
  assert.deepEqual(tests[0].actions, [{ action: "note", after: 0 }]);
});

const CLEAN = one("description: Größe 商店");
const utf16 = (text) => Buffer.from(text, "utf16le");
const asJson = { tests: [{ description: "Größe 商店", name: "shop", checks: [{ type: "succeed" }] }] };

for (const [form, files] of Object.entries({
  "a byte-order mark": { "a.yaml": `\ufeff${CLEAN}` },
  "UTF-16LE": { "a.yaml": utf16(`\ufeff${CLEAN}`) },
  "UTF-16BE": { "a.yaml": utf16(`\ufeff${CLEAN}`).swap16() },
  "UTF-16 without a mark": { "a.yaml": utf16(CLEAN) },
  CRLF: { "a.yaml": CLEAN.replaceAll("\n", "\r\n") },
  "an upper-case extension, deep down": { "x/y/A.YML": CLEAN },
  "JSON with tabs": { "a.json": JSON.stringify({ $schema: "x", ...asJson }, null, "\t") },
  "empty files and lists": { "a.yaml": CLEAN, "b.yaml": "", "c.json": " ", "d.yml": "# none\nactions:\n" },
  "several documents": { "a.yaml": `---\n---\nactions: []\n---\n${CLEAN}...\n` },
  anchors: { "a.yaml": `x-base: &base { description: Größe 商店 }\n${one("<<: *base")}` },
  "editor backups": { "a.yaml": CLEAN, "a.yaml~": CLEAN, "a.yaml.bak": CLEAN, "#a.yaml#": CLEAN, "._a.yaml": "\0" },
})) {
  test(`${form} reads like the clean file`, async () => {
    assert.deepEqual(await load(files), await load({ "a.yaml": CLEAN }));
  });
}

test("a mounted ConfigMap is read once, and so is a directory that links to itself", async () => {
  const dir = scratchDir({ "..2026_01_01/a.yaml": one() });
  symlinkSync("..2026_01_01", join(dir, "..data"));
  symlinkSync("..data/a.yaml", join(dir, "a.yaml"));
  symlinkSync(".", join(dir, "loop"));
  assert.deepEqual(names(await loadConfig(dir)), ["shop"]);
});

test("substitution happens once, after parsing, and leaves a bare $ alone", async () => {
  const env = { A: "x: ${B} $& #", EMPTY: "" };
  for (const [written, read] of [
    ["ab$defgh@jk$$", "ab$defgh@jk$$"],
    ["${A}", env.A],
    ["$${A}", "${A}"],
    ["${NONE:-a:-b}|${EMPTY:-c}|${EMPTY}|${NONE:-}", "a:-b|c||"],
    ["${file:../word.txt}", "from a file"],
  ]) {
    const { tests } = await load({ "sub/a.yaml": one(`description: ${written}`), "word.txt": "from a file\r\n" }, env);
    assert.equal(tests[0].description, read);
  }
});

test("secrets are registered, and addresses stay readable", async () => {
  const env = { API_KEY: "by-name", Q: "in-query", P: "in-user", HOST: "db.internal", KEYCLOAK_URL: "sso.internal" };
  const text = "${API_KEY} ${file:s} https://u:${P}@${HOST}/?token=${Q} ${KEYCLOAK_URL}";
  await load({ "a.yaml": one(`description: ${text}`), s: "in-file\n" }, env);
  assert.equal(redact("by-name in-query in-user in-file"), "[redacted] [redacted] [redacted] [redacted]");
  assert.equal(redact("db.internal sso.internal"), "db.internal sso.internal");
});

test("a large referenced file is hidden too", async () => {
  const big = Array.from({ length: 8192 }, (_, index) => String(index).padStart(8, "x")).join("");
  await load({ "a.yaml": one("description: ${file:big}"), big });
  assert.equal(redact(big).replaceAll("[redacted]", ""), "");
});

test("the fingerprint follows variables and referenced files, and nothing outside the test", async () => {
  const yaml = one("description: ${TOKEN} ${file:s}");
  const print = async (files, TOKEN) =>
    (await load({ "a.yaml": yaml, s: "first", ...files }, { TOKEN })).tests[0].fingerprint;
  const original = await print({}, "token-1");
  assert.equal(await print({ "a.yaml": `# note\n${yaml}`, "b.yaml": one("", "other") }, "token-1"), original);
  assert.notEqual(await print({}, "token-2"), original);
  assert.notEqual(await print({ s: "second" }, "token-1"), original);
});

test("10,000 tests load, sharing an anchor and forming one chain of dependencies", async () => {
  const item = (_, index) => `  - { <<: *base, name: t${index}, dependsOn: t${index + 1} }\n`;
  const base = "x-base: &base { every: 10s, checks: [{ type: succeed }] }\ntests:\n";
  const config = await load({
    "a.yaml": base + Array.from({ length: 9999 }, item).join(""),
    "b.yaml": one("", "t9999"),
  });
  assert.equal(config.tests.length, 10_000);
});
