import assert from "node:assert/strict";
import { test } from "node:test";
import { noSuchTestAmong } from "./no-such-test.ts";

test("an unknown name gets the hint of a title, or else of a name, or else the caller's", () => {
  const tests = [{ name: "eu", title: "Web shop" }, { name: "us", title: "web Shop" }, { name: "mail" }];
  for (const [typed, otherwise, end] of [
    ["web shpo", "unused", '; "Web shop" is the title of "eu" and "us".'],
    ["mial", "unused", '; did you mean "mail"?'],
    ["database", "list them", "; list them"],
    ["database", undefined, "."],
  ])
    assert.equal(noSuchTestAmong(tests, typed, otherwise), `There is no test "${typed}"${end}`);
});
