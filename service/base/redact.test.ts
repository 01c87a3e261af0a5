import assert from "node:assert/strict";
import { test } from "node:test";
import * as fc from "fast-check";
import { redact, redactValues, registerSecret } from "./redact.ts";

const hex = (number, width) => number.toString(16).padStart(width, "0");
const bytes = (char, write) => [...Buffer.from(char)].map(write).join("");
const units = (char, write) => char.replace(/[^]/g, (unit) => write(unit.charCodeAt(0)));
const NAMES = { "&": "amp", "'": "apos", '"': "quot", "<": "lt", "%": "percnt", "\\": "bsol", ö: "ouml", "€": "euro" };

/** Ways to write one character, by the character that they begin with. */
const ESCAPES = {
  "&": [
    (char) => `&#${char.codePointAt(0)};`,
    (char) => `&#x${hex(char.codePointAt(0), 1)};`,
    (char) => `&#X${hex(char.codePointAt(0), 6).toUpperCase()};`,
    (char) => `&${NAMES[char] ?? `#0${char.codePointAt(0)}`};`,
  ],
  "%": [
    (char) => bytes(char, (byte) => `%${hex(byte, 2)}`),
    (char) => bytes(char, (byte) => `%${hex(byte, 2).toUpperCase()}`),
  ],
  "\\": [
    (char) => units(char, (unit) => `\\u${hex(unit, 4)}`),
    (char) => units(char, (unit) => `\\u${hex(unit, 4).toUpperCase()}`),
    (char) => `\\u{${hex(char.codePointAt(0), 1)}}`,
    (char) => `\\U${hex(char.codePointAt(0), 8)}`,
    (char) => bytes(char, (byte) => `\\x${hex(byte, 2)}`),
    (char) => bytes(char, (byte) => `\\${byte.toString(8).padStart(3, "0")}`),
  ],
};

const pieces = fc.constantFrom(..."aZ7&'\"<%\\ /+;#ö€😀\n", "%41", "&lt;", "\\n");
const secrets = fc.array(pieces, { minLength: 2, maxLength: 8 }).map((middle) => `K${middle.join("")}z`);
const isHidden = (secret, written) =>
  assert.equal(redactValues(`&lt;%20 ${written} \\n&gt;`, [secret]), "&lt;%20 [redacted] \\n&gt;", written);

test("a secret is hidden in any mixture of escapes", async () => {
  const kindsInUse = fc.subarray(Object.keys(ESCAPES), { minLength: 1 });
  const property = fc.property(secrets, kindsInUse, fc.array(fc.nat(), { minLength: 40 }), (secret, kinds, dice) => {
    const ways = kinds.flatMap((kind) => ESCAPES[kind]);
    const write = (char, index) =>
      kinds.includes(char) || dice[index] % 5 < 3 ? ways[dice[index] % ways.length](char) : char;
    isHidden(secret, [...secret].map(write).join(""));
  });
  await fc.assert(property, { numRuns: 500, seed: 1 });
});

test("a secret is hidden after it has passed through several encoders", async () => {
  const json = (text) => JSON.stringify(text).slice(1, -1);
  const encoders = fc.constantFrom(
    json,
    (text) => json(text).replace(/[&<>]|[^ -~]/gu, ESCAPES["\\"][0]),
    (text) => text.replace(/[&<'"ö€]/g, ESCAPES["&"][3]),
    (text) => text.replace(/[^\w ]/gu, ESCAPES["&"][1]),
    encodeURIComponent,
  );
  const property = fc.property(secrets, fc.array(encoders, { maxLength: 3 }), (secret, chain) =>
    isHidden(
      secret,
      chain.reduce((text, encode) => encode(text), secret),
    ),
  );
  await fc.assert(property, { numRuns: 2000, seed: 1 });
});

test("a secret is hidden as frameworks and careless decoders say it back", () => {
  for (const secret of ["tom&jerry's", "Größe 1", "p%41ss&\\"]) registerSecret(secret);
  for (const [text, hidden = "[redacted]"] of [
    ["tom&amp;jerry&#39;s"],
    ["tom\\\\u0026amp;jerry%27s"],
    ["Gr&ouml;&szlig;e+1"],
    ["Gr%F6%DFe%201"],
    ["Gr\\u00c3\\u00b6\\u00c3\\u009fe 1"],
    ["R3LDtsOfZSAx"],
    ["CORP\\tom&amp;jerry&apos;s", "CORP\\[redacted]"],
    ['"p%41ss&amp;\\"', '"[redacted]"'],
    ["redis:\\/\\/ann:unknown@db", "redis:\\/\\/ann:[redacted]@db"],
  ]) {
    assert.equal(redact(text), hidden, text);
  }
});

test("secrets that overlap or begin alike are hidden whole", () => {
  const alike = Array.from({ length: 200 }, (_, index) => `token-${index}`);
  assert.equal(redactValues("token-7 token-123 token-x", alike), "[redacted] [redacted] token-x");
  assert.equal(redactValues("<ONE-TWO-THREE>", ["ONE-TWO", "TWO-THREE"]), "<[redacted]>");
});

test("a text without a secret stays as it is, however hostile", () => {
  for (const piece of ["\\", "&amp;", "%25", "&#", "&#99999999;", "\\ud800", "%ff%c3", "://a:", "&constructor;"]) {
    const text = piece.repeat(20_000);
    assert.ok(redactValues(text, ["&&&&&&&&x", "\\\\\\\\\\\\x"]) === text, piece);
  }
});
