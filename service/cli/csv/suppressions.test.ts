import assert from "node:assert/strict";
import { test } from "node:test";
import iconv from "iconv-lite";
import { readSuppressions, writeSuppressions } from "./suppressions.ts";

const read = (text, options) => readSuppressions(Buffer.from(text), options);
const addressesIn = (text, options) => read(text, options).entries.map(({ address }) => address);

test("a list reads the same in every encoding, with every separator and line ending", () => {
  const rows = [
    ["Gesperrte Adressen, Stand Mai"],
    [],
    ["Name", "E-Mail", "Note"],
    ["Zoë", " Zoe@Example.com ", '"für; immer, ja"'],
    ["", "", ""],
    ["Bo", "Bo <bo@example.com>", ""],
  ];
  for (const [encoding, addBOM] of [
    ["utf-8"],
    ["utf-8", true],
    ["utf-16le", true],
    ["utf-16be", true],
    ["utf-16le"],
    ["windows-1252"],
  ]) {
    for (const [separator, ending] of [
      [",", "\n"],
      [";", "\r\n"],
      ["\t", "\r"],
      ["|", "\n"],
    ]) {
      const text = rows.map((row) => row.join(separator)).join(ending);
      const { entries, problems, guessed } = readSuppressions(iconv.encode(text, encoding, { addBOM }));
      assert.deepEqual(
        [entries.map(({ address, detail }) => [address, detail]), problems, guessed],
        [
          [
            ["zoe@example.com", "für; immer, ja"],
            ["bo@example.com", ""],
          ],
          [],
          encoding === "windows-1252",
        ],
        `${encoding} ${JSON.stringify(separator)}`,
      );
    }
  }
});

test("the addresses are found without a header, under an unknown one, and beside other addresses", () => {
  for (const text of [
    "a@example.com\n",
    "sep=;\nNom;Courriel\nA;a@example.com",
    "boss@example.com\nemail\na@example.com",
    "Added by,Email\nboss@example.com,mailto:a@example.com",
  ]) {
    assert.deepEqual([addressesIn(text), read(text).problems], [["a@example.com"], []], text);
  }
  assert.deepEqual(addressesIn("address,reason\n"), []);
  assert.deepEqual(addressesIn("note,address\nstray \0,a@example.com"), ["a@example.com"]);
});

test("what cannot be told is asked, and a bad row is named", () => {
  const two = "From,To\nboss@example.com,a@example.com";
  assert.throws(() => read(two), /several columns hold addresses \(From, To\); choose one with --column/);
  assert.deepEqual(
    [addressesIn(two, { column: "to" }), addressesIn(two, { column: "2" })],
    [["a@example.com"], ["a@example.com"]],
  );
  assert.throws(() => read("name\nAna"), /no column of mail addresses/);
  assert.throws(() => read("PK\x03\x04"), /save it as CSV/);
  assert.throws(() => read('email\n"a@example.com\nb@example.com'), /not well-formed/);
  const { entries, problems } = read(
    "email,until\nnobody,\n\na@example.com,01/02/2030\nb@example.com,2030-02-01\nc@example.com,2030-02-31",
  );
  assert.deepEqual(
    entries.map(({ until }) => until),
    ["2030-02-01T00:00:00.000Z"],
  );
  assert.match(
    problems.join("\n"),
    /^line 2: "nobody" is not a mail address.*\nline 4: "01\/02\/2030" is not a time.*\nline 6/,
  );
  assert.match(readSuppressions(iconv.encode("a@bücher.example", "latin1")).problems[0], /give --encoding/);
});

test("an export holds no formula, and imports as it was", () => {
  const entry = (detail, address = "a@example.com") => ({
    address,
    reason: "bounce",
    detail,
    since: "2026-01-01T00:00:00.000Z",
    until: undefined,
  });
  const entries = [
    entry('=HYPERLINK("x","é")', "+a@example.com"),
    entry("-1"),
    entry("@x"),
    entry("'quoted"),
    entry("smtp; =1+1"),
  ];
  const text = writeSuppressions(entries);
  assert.doesNotMatch(text, /(?:^|[,;\t])[" ]*[=+\-@]/m);
  assert.deepEqual(read(text).entries, entries);
});

test("the odd addresses that other senders' bounces bring survive an export and an import", () => {
  const addresses = ['"a b"@example.org', '"a@b"@example.org', "a..b.@example.org"];
  const { entries } = readSuppressions(Buffer.from(writeSuppressions(addresses.map((address) => ({ address })))));
  assert.deepEqual(
    entries.map(({ address }) => address),
    addresses,
  );
});
