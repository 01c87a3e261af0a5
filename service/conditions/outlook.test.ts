import assert from "node:assert/strict";
import { test } from "node:test";
import * as fc from "fast-check";
import { condition } from "./condition.ts";
import { evaluate } from "./evaluate.ts";
import { outlookOf } from "./outlook.ts";

test("a verdict is given as soon as the rest cannot matter", () => {
  for (const [source, start, verdict] of [
    [{ startsWith: "+PONG" }, "+PO", undefined],
    [{ startsWith: "+PONG" }, "+PONG", true],
    [{ startsWith: "+PONG" }, "-ERR", false],
    [{ matches: "^220 " }, "220 mail", true],
    [{ matches: "ok$" }, "ok", undefined],
    [{ not: { contains: "ERR" } }, "fine", undefined],
    [{ not: { contains: "ERR" } }, "an ERR", false],
    ["OK", "OK", undefined],
    ["OK", "OK!", false],
  ]) {
    assert.equal(outlookOf(source)(start), verdict, JSON.stringify([source, start]));
  }
});

test("property: no continuation contradicts an early verdict", async () => {
  const text = fc.string({ unit: fc.constantFrom("a", "b", "1", " "), maxLength: 3 });
  const under = (keys, operand) =>
    fc.tuple(fc.constantFrom(...keys), operand).map(([key, value]) => ({ [key]: value }));
  const { source } = fc.letrec((tie) => ({
    source: fc.oneof(
      { maxDepth: 3 },
      under(["equals", "contains", "startsWith", "endsWith"], fc.oneof(text, fc.constant(11))),
      under(["matches"], fc.constantFrom("a+b", "^a", "a$", "a\\b", "a\\B", "(?m)^1$", "b\\z")),
      under(["oneOf"], fc.array(text, { minLength: 1, maxLength: 2 })),
      under(["exists"], fc.boolean()),
      under(["not", "trim", "number", "json"], tie("source")),
      under(["all", "any"], fc.array(tie("source"), { minLength: 1, maxLength: 2 })),
    ),
  }));
  const property = fc.property(source, text, text, (source, start, rest) => {
    const verdict = outlookOf(source)(start);
    if (verdict !== undefined) assert.equal(evaluate(condition.parse(source), start + rest, "").length === 0, verdict);
  });
  await fc.assert(property, { seed: 4, numRuns: 3000 });
});
