import assert from "node:assert/strict";
import { test } from "node:test";
import * as fc from "fast-check";
import { registerSecret } from "../base/redact.ts";
import { condition } from "./condition.ts";
import { evaluate } from "./evaluate.ts";
import { outlookOf } from "./outlook.ts";
import { daysLeftCondition, millisecondsCondition, numberCondition, statusCondition } from "./subjects.ts";

const messages = (source, value) => evaluate(condition.parse(source), value, "body").map(({ message }) => message);
const holds = (source, value) => messages(source, value).length === 0;
const holdsForJson = (source, value) => holds({ json: source }, JSON.stringify(value));

const DOCUMENT = {
  status: "ok",
  ratio: 0.9,
  big: 10000000,
  code: "200",
  on: true,
  none: null,
  "core.key": 1,
  data: { name: "shop" },
  queue: { depth: 412 },
  empty: [],
  tags: ["a", "b"],
  inner: '{"n":1}',
  workers: [
    { name: "db", state: "up", load: 1, note: "is ready" },
    { name: "web", state: "down", load: 7, note: "an error" },
  ],
};

for (const [source, expected] of [
  [{ "$.status": "ok", "$.on": true, "$.none": null }, true],
  [{ "$.status": "ok", "$.on": false }, false],
  [{ "$[0].name": "shop" }, false],
  [{ "$.data.name.extra": "x" }, false],
  [{ "$.data.name.length": 4 }, false],
  [{ "$.tags.length": 2 }, false],
  [{ "$.data.name.extra": { lt: 5 } }, false],
  [{ "$.constructor": { exists: true } }, false],
  [{ "$['core.key']": 1 }, true],
  [{ "$.ratio": { gt: 0.5, lt: 1, gte: 0.9, lte: 0.9 }, "$.big": 10000000 }, true],
  [{ "$.ratio": { gt: 0.9 } }, false],
  [{ "$.none": { lt: 5 } }, false],
  [{ "$.none": { exists: true }, "$.gone": { exists: false } }, true],
  [{ "$.big": "10000000", "$.on": "true", "$.ratio": { lt: "1" } }, true],
  [{ "$.code": 200 }, false],
  [{ "$.code": { lt: 300 } }, false],
  [{ "$.code": { number: { lt: 300 } } }, true],
  [{ "$.gone": { not: "error" } }, false],
  [{ not: { "$.gone": "error" } }, false],
  [{ not: { "$.gone": { exists: true } } }, true],
  [{ "$.status": { not: { gt: 5 } } }, false],
  [{ "$.status": { not: null } }, true],
  [{ "$.gone": { any: [{ exists: false }, 0] } }, true],
  [{ "$.status": { oneOf: ["ok", "fine"], startsWith: "o", endsWith: "k", matches: "(?i)^OK$" } }, true],
  [{ "$.tags": { contains: "a", length: 2, equals: ["a", "b"] }, "$.data": { equals: { name: "shop" } } }, true],
  [{ "$.workers": { some: { "$.state": "down" }, every: { "$.load": { lt: 8 } } } }, true],
  [{ "$.empty": { every: 1 } }, true],
  [{ "$.empty": { some: 1 } }, false],
  [{ "$.inner": { json: { "$.n": 1 } } }, true],
  [{ "$.workers[*].state": "up" }, false],
  [{ "$.workers[*].load": { lt: 8 } }, true],
  [{ "$.workers[*].state": { not: "down" } }, false],
  [{ "$.workers[*].state": { any: ["up", "down"], some: "up", length: 2, contains: "up" } }, true],
  [{ "$.workers[*].note": { not: { contains: "error" } } }, false],
  [{ "$.workers[?@.name == 'db'].state": "up" }, true],
  [{ "$.workers[?@.name == 'gone'].state": "up" }, false],
  [{ "$.workers[?@.name == 'gone'].state": { every: "up" } }, false],
  [{ "$.workers[?@.load > 9]": { length: 0, exists: false } }, true],
  [{ "$.workers[?@.name == 'db' && @.load == 1 && @.state == 'down']": { exists: true } }, false],
  [{ "$.workers[?match(@.name, 'd|w')]": { length: 0 }, "$.workers[?search(@.name, 'd|w')]": { length: 2 } }, true],
  [{ "$..depth": 412 }, true],
]) {
  test(`${JSON.stringify(source)} ${expected ? "holds" : "fails"}`, () => {
    assert.equal(holdsForJson(source, DOCUMENT), expected);
  });
}

test("text has no types, but needs the number step for arithmetic", () => {
  assert.ok(holds(2, "2") && holds(true, "true") && holds("200", 200));
  assert.ok(holds({ number: { gt: 41 }, trim: { length: 2 } }, " 42\n"));
  assert.ok(holds({ length: 1 }, "😀"));
  for (const text of ["", " ", "0x10", "12ms", "Infinity"]) assert.ok(!holds({ number: { gte: 0 } }, text), text);
  assert.ok(!holds({ gt: 1 }, "42"));
});

test("a status takes classes, ranges and lists, and a time takes durations, at any depth", () => {
  for (const [subject, source, passing, failing] of [
    [statusCondition, "2xx", [200, 299], [199, 300]],
    [statusCondition, [200, "30X", "401-403"], [200, 308, 403], [201, 310, 404]],
    [statusCondition, { not: ["4xx-5xx", 204] }, [200, 399], [204, 400, 599]],
    [statusCondition, { any: [{ oneOf: ["3xx"] }, { equals: "2xx", gt: 200 }] }, [201, 301], [200, 400]],
    [numberCondition, [0, "3"], [0, 3], [1]],
    [millisecondsCondition, { gte: 5, not: { gte: "1.5s" } }, [5, 1499.9], [4, 1500]],
    [daysLeftCondition, { gte: "36h", lt: "2w" }, [1.5, 13.9], [1.4, 14]],
  ]) {
    const meets = (value) => evaluate(subject.parse(source), value, "").length === 0;
    assert.deepEqual([...passing, ...failing].filter(meets), passing, JSON.stringify(source));
  }
  assert.equal(evaluate(statusCondition.parse("2xx"), 503, "status")[0].message, "status: expected 2xx, got 503");
  assert.ok(holds("2xx", "2xx") && !holds("2xx", 200));
});

test("composed and decomposed accents are the same text", () => {
  const forms = ["NFC", "NFD"].map((form) => "été à 서울".normalize(form));
  for (const [text, seen] of [forms, forms.toReversed()]) {
    for (const key of ["equals", "contains", "startsWith", "endsWith", "matches"]) {
      assert.ok(holds({ [key]: text }, seen) && !holds({ not: { [key]: text } }, seen), key);
    }
    assert.ok(holds({ oneOf: [text], length: 8 }, seen) && holds({ contains: text }, [seen]));
    for (let end = 0; end < seen.length; end++) {
      assert.notEqual(outlookOf({ equals: text, startsWith: text })(seen.slice(0, end)), false);
    }
  }
});

test("in a JSONPath filter, a dot matches no line break", () => {
  const texts = ["\r", "\n", ".", "\u2028"];
  for (const [filter, selected] of [
    ["match(@, '.')", [".", "\u2028"]],
    ["search(@, '[a].|.')", [".", "\u2028"]],
    ["match(@, '[].]')", ["."]],
    ["match(@, '\\\\.')", ["."]],
    ["match(@, '(?s).')", texts],
  ]) {
    assert.ok(holdsForJson({ [`$[?${filter}]`]: { equals: selected } }, texts), filter);
  }
});

test("a path reads raw text as JSON", () => {
  assert.ok(holds({ "$.a": 1 }, '{"a":1}'));
  assert.ok(!holds({ "$.error": { exists: false } }, "<html>"));
});

test("a failure names the place, the expectation and what was seen", () => {
  const said = (source) => messages({ json: source }, JSON.stringify(DOCUMENT)).join("\n");
  assert.equal(said({ "$.queue.depth": { lt: 100 } }), "body $.queue.depth: expected less than 100, got 412");
  assert.equal(said({ "$.gone": "ok" }), 'body $.gone: expected "ok", got nothing');
  assert.equal(
    said({ "$.code": { lt: 5 } }),
    'body $.code: expected a number less than 5, got "200" (text; put the condition under number)',
  );
  assert.equal(said({ "$.tags": { length: { gte: 3 } } }), "body $.tags length: expected at least 3, got 2");
  assert.equal(said({ "$.workers": { every: { "$.load": 1 } } }), "body $.workers[1] $.load: expected 1, got 7");
  assert.equal(
    said({ "$.status": { not: { contains: "k" } } }),
    'body $.status: expected text not containing "k", got "ok"',
  );
  assert.deepEqual(messages({ json: 1 }, "<html>"), ['body: expected JSON, got "<html>"']);
});

test("a secret is hidden before a long value is shortened", () => {
  registerSecret("hunter2-hunter2-hunter2");
  for (let at = 170; at < 205; at++)
    assert.doesNotMatch(messages("ok", `${"x".repeat(at)}hunter2-hunter2-hunter2`)[0], /hun/);
});

test("mistakes have exact paths", () => {
  for (const [source, path, words] of [
    [{ json: { "$.a": { any: [1, { matches: "(" }] } } }, "json/$.a/any/1/matches", /not a valid pattern/],
    [{ matches: "a(?=b)" }, "matches", /no lookaround/],
    [{ matches: "[a-z]{1000}".repeat(6) }, "matches", /too large/],
    [{ "$.a-b[": 1 }, "$.a-b[", /not a valid JSONPath/],
    [{ "$[?match(@, '(')]": 1 }, "$[?match(@, '(')]", /not a valid pattern/],
    [{ "$[?nope(@)]": 1 }, "$[?nope(@)]", /not a valid JSONPath/],
    [{ lt: "many" }, "lt", /expected a number/],
    [{ not: { lessThan: 1 } }, "not", /Unrecognized key: "lessThan"/],
    [{ toString: 1 }, "", /Unrecognized key/],
    [{ all: [] }, "all", /at least one/],
    [{ json: {} }, "json", /checks nothing/],
    [[200, 204], "", /oneOf/],
    [null, "", /no value/],
  ]) {
    const { issues } = condition.safeParse(source).error;
    assert.deepEqual(
      issues.map((issue) => issue.path.join("/")),
      [path],
    );
    assert.match(issues[0].message, words);
  }
});

test("patterns that backtrack without end elsewhere are answered", () => {
  const text = `${"a".repeat(5000)}!`;
  assert.ok(!holds({ matches: "^(a+)+$" }, text));
  assert.ok(holdsForJson({ "$[?match(@, '(a+)+')]": { length: 0 } }, [text]));
  assert.ok(holdsForJson({ "$[?search(@.text, @.pattern)]": { length: 0 } }, [{ text, pattern: "^(a|a)*$" }]));
});

test("JSON that is nested absurdly deep fails without a crash", () => {
  const nested = `${"[".repeat(100_000)}${"]".repeat(100_000)}`;
  assert.match(messages({ json: { "$..a": { exists: false } } }, nested)[0], /nested less deeply/);
  assert.ok(!holds({ json: 1 }, nested));
});

const scalar = fc.oneof(fc.integer({ min: -2, max: 2 }), fc.constantFrom("", "a", "ab", "1", true));
const { anyValue } = fc.letrec((tie) => ({
  anyValue: fc.oneof(
    { maxDepth: 3 },
    scalar,
    fc.array(tie("anyValue"), { maxLength: 3 }),
    fc.record({ a: tie("anyValue"), b: tie("anyValue") }, { requiredKeys: [] }),
  ),
}));
const entry = (keys, operand) => fc.tuple(fc.constantFrom(...keys), operand).map(([key, value]) => ({ [key]: value }));
const conditionsWith = (...leaves) =>
  fc.letrec((tie) => ({
    any: fc.oneof(
      { maxDepth: 4 },
      fc.oneof(
        scalar,
        entry(["lt", "gte"], fc.integer({ min: -2, max: 2 })),
        entry(["contains", "startsWith", "matches"], scalar),
        ...leaves,
      ),
      entry(["not", "every", "some", "json", "number", "trim", "length", "$.a", "$[0]", "$.*"], tie("any")),
      entry(["all", "any"], fc.array(tie("any"), { minLength: 1, maxLength: 3 })),
    ),
  })).any;
const anyCondition = conditionsWith(entry(["exists"], fc.boolean()));
const always = (...args) => fc.assert(fc.property(...args), { seed: 9535, numRuns: 400 });

test("property: a condition and its negation never both hold, and two negations cancel", async () => {
  await always(anyCondition, anyValue, (source, value) => {
    assert.ok(!(holds(source, value) && holds({ not: source }, value)));
    assert.equal(holds({ not: { not: source } }, value), holds(source, value));
  });
});

test("property: all and any are and and or, and obey De Morgan's law", async () => {
  await always(anyCondition, anyCondition, anyValue, (a, b, value) => {
    assert.equal(holds({ all: [a, b] }, value), holds(a, value) && holds(b, value));
    assert.equal(holds({ any: [a, b] }, value), holds(a, value) || holds(b, value));
    assert.equal(holds({ not: { all: [a, b] } }, value), holds({ any: [{ not: a }, { not: b }] }, value));
  });
});

test("property: without exists or a count of results, nothing holds for a missing value", async () => {
  await always(
    conditionsWith().filter((source) => !JSON.stringify(source).includes("$.*")),
    (source) => !holds(source, undefined),
  );
});

test("property: a condition means the same under a path, and for each item", async () => {
  await always(anyCondition, fc.array(anyValue, { maxLength: 8 }), (source, items) => {
    const verdicts = items.map((item) => holdsForJson(source, item));
    assert.deepEqual(
      items.map((a) => holdsForJson({ "$.a": source }, { a })),
      verdicts,
    );
    assert.equal(holdsForJson({ every: source }, items), verdicts.every(Boolean));
    assert.equal(holdsForJson({ some: source }, items), verdicts.some(Boolean));
  });
});

test("property: every JSON value equals itself, and any config is refused or usable", async () => {
  await always(fc.jsonValue(), (value) => {
    assert.ok(holdsForJson({ equals: value }, value));
    const { data } = condition.safeParse(value);
    if (data) assert.ok(Array.isArray(evaluate(data, value, "body")));
  });
});
