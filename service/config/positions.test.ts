import assert from "node:assert/strict";
import { test } from "node:test";
import * as fc from "fast-check";
import { isMap, isSeq, LineCounter, parseDocument, stringify } from "yaml";
import { locatorFor } from "./positions.ts";

function find(text, path, atKey = false) {
  const { line, column } = locatorFor(text)({ file: "a", path, atKey });
  return `${line}:${column}`;
}

test("keys and values are found where another parser finds them", async () => {
  const word = fc.stringMatching(/^[a-c][a-c:#&, \n-]{0,6}$/);
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 4 },
      fc.oneof(word, fc.nat(), fc.boolean()),
      fc.array(tie("value"), { maxLength: 4 }),
      fc.dictionary(word, tie("value"), { maxKeys: 4 }),
    ),
  }));
  const style = fc.record({
    collectionStyle: fc.constantFrom("any", "flow"),
    indentSeq: fc.boolean(),
    defaultStringType: fc.constantFrom("PLAIN", "QUOTE_DOUBLE"),
  });
  const check = (data, options, lineEnd) => {
    const text = stringify({ data }, options).replaceAll("\n", lineEnd);
    // The other library writes a few texts that it cannot read itself.
    fc.pre(parseDocument(text).errors.length === 0);
    const lineCounter = new LineCounter();
    const at = (node) => Object.values(lineCounter.linePos(node.range[0])).join(":");
    const visit = (node, path) => {
      assert.equal(find(text, path), at(node), `${path} in\n${text}`);
      if (isSeq(node)) node.items.forEach((item, index) => visit(item, [...path, index]));
      for (const { key, value } of isMap(node) ? node.items : []) {
        assert.equal(find(text, [...path, key.value], true), at(key), `the key ${key} in\n${text}`);
        visit(value, [...path, key.value]);
      }
    };
    visit(parseDocument(text, { lineCounter }).contents, [0]);
  };
  await fc.assert(fc.property(value, style, fc.constantFrom("\n", "\r\n"), check), { seed: 135231816, numRuns: 300 });
});

test("what people write by hand is found too", () => {
  for (const [text, path, position] of [
    ["a: 1\n---\n# note\nb: 2", [1, "b"], "4:4"],
    ["a: # note: this\n  &x b", [0, "a"], "2:6"],
    ["a:\nb: 1", [0, "a"], "1:1"],
    ["a: { b: 1 }", [0, "a", "missing"], "1:4"],
    ["a: b", [0, "a", 0], "1:4"],
    ["{ url:b, # or: c\n  c: url }", [0, "c"], "2:6"],
    ["{ a: b, b: c }", [0, "b"], "1:12"],
    ["a:\n  -\n  - b", [0, "a", 1], "3:5"],
    ["a: [b: 1, c: 2, d]", [0, "a", 1, "c"], "1:14"],
    ["a: [b: 1, c: 2, d]", [0, "a", 2], "1:17"],
    ["x: &x { b: 1 }\na: *x", [0, "a"], "2:4"],
    ["x: &x { b: 1 }\na: *x", [0, "a", "b"], "1:12"],
    ["x: &x { b: 1 }\na: { <<: [*x], b: 2 }", [0, "a", "b"], "2:19"],
    ["x: &x { b: 1 }\ny: &y { <<: *x }\na: { <<: [*y] }", [0, "a", "b"], "1:12"],
    ["a: 1\rb: 2", [0, "b"], "2:4"],
  ]) {
    assert.equal(find(text, path), position, text);
  }
});

test("an item far down a list is found, also through an alias and after a bare dash", () => {
  const long = "a:\n" + "  - { b: 1 }\n".repeat(200);
  for (const [rest, index, position] of [
    ["  - { b: 2 }", 200, "202:10"],
    ["  -\n  - { b: 2 }", 201, "203:10"],
    ["  - &x { b: 2 }\n  - *x", 201, "202:13"],
    ["  - &x { b: 2 }\n  - { <<: *x }", 201, "202:13"],
  ]) {
    const place = { file: "a", path: [0, "a", index, "b"] };
    const { line, column } = locatorFor(long + rest, [place])(place);
    assert.equal(`${line}:${column}`, position, rest);
  }
});
