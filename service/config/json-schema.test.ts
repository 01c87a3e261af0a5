import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { Ajv } from "ajv";
import { packagePath } from "../base/package-path.ts";
import { listConfigFiles } from "./files.ts";
import { configJsonSchema } from "./json-schema.ts";
import { parseDocuments } from "./parse.ts";

const accepts = new Ajv({ strict: false, validateFormats: false }).compile(JSON.parse(configJsonSchema()));

test("the shipped JSON Schema is current", () => {
  const shipped = readFileSync(packagePath("config.schema.json"), "utf8");
  assert.ok(shipped === configJsonSchema(), "config.schema.json is out of date; run: npm run schema");
});

test("it accepts the example, and a list written as its only item", () => {
  const { files } = listConfigFiles(packagePath("examples/basic"));
  assert.ok(files.length > 0);
  for (const document of files.flatMap((file) => parseDocuments(readFileSync(file, "utf8")))) {
    assert.ok(accepts(document), JSON.stringify(accepts.errors));
  }
  assert.ok(accepts({ "x-base": 1, tests: [{ name: "a", tags: "web", checks: [{ type: "succeed" }] }] }));
});

test("it knows the short forms of a status and a time", () => {
  const takes = (expect) => accepts({ tests: [{ name: "a", checks: [{ type: "http", url: "http://a/", expect }] }] });
  assert.ok(takes({ status: [200, "3xx"], durationMs: { lt: "500ms" } }) && takes({ status: { not: ["5xx"] } }));
  assert.ok(!takes({ body: ["a"] }) && !takes({ status: [] }));
});

test("it knows defaults, url and each", () => {
  const short = { name: "${each}", each: ["a", { b: 1 }], url: "http://a/", expect: { status: 200 }, renamedFrom: "b" };
  assert.ok(accepts({ defaults: { every: "1m", warn: { tlsMs: { lt: 5 } } }, tests: [short], statusPage: {} }));
  assert.ok(!accepts({ defaults: { name: "a" } }) && !accepts({ tests: [{ name: "a" }] }));
  assert.ok(!accepts({ tests: [{ ...short, checks: [{ type: "succeed" }] }] }));
});

test("it takes a variable for a value that has a form or a list of choices", () => {
  for (const [value, isTaken] of [
    ["${A}", true],
    ["${file:secrets/a}", true],
    ["a-${each}", true],
    ["$ A", false],
  ]) {
    for (const check of [
      { type: "heartbeat", token: value },
      { type: "dns", name: "a.example", record: value },
      { type: "http", url: "http://a/", family: value },
      { type: "tls", host: "a.example", tls: { minVersion: value } },
    ]) {
      assert.equal(accepts({ tests: [{ name: "a", checks: [check] }] }), isTaken, JSON.stringify(check));
    }
    assert.equal(accepts({ actions: [{ name: "a", type: "log", on: value }] }), isTaken, value);
  }
});

test("it refuses unknown keys and types", () => {
  assert.ok(!accepts({ tests: [{ name: "a", evry: "1m", checks: [{ type: "succeed" }] }] }));
  assert.ok(!accepts({ tests: [{ name: "a", checks: [{ type: "suceed" }] }] }));
  const nested = { type: "http", url: "http://127.0.0.1/", expect: { body: { json: { "$.a": { gtee: 1 } } } } };
  assert.ok(!accepts({ tests: [{ name: "a", checks: [nested] }] }));
});
