import assert from "node:assert/strict";
import { after, test } from "node:test";
import { queryOnce, startPostgres } from "../../test/support/postgres.ts";
import { Database } from "./database.ts";

const postgres = await startPostgres();
after(postgres.close);

function open(t, connectionString) {
  const database = new Database({ connectionString }, 1);
  t.after(() => database.close());
  return database;
}

test("the settings of a database do not change what is read", async (t) => {
  const [plain, odd] = [await postgres.createDatabase(), await postgres.createDatabase()];
  const settings = [
    "DateStyle = 'SQL, DMY'",
    "TimeZone = 'Europe/Berlin'",
    "IntervalStyle = sql_standard",
    "extra_float_digits = -10",
    "bytea_output = escape",
    "client_encoding = LATIN1",
    "standard_conforming_strings = off",
    "array_nulls = off",
    "transform_null_equals = on",
    "default_transaction_isolation = serializable",
  ];
  await queryOnce(odd, settings.map((one) => `ALTER DATABASE ${new URL(odd).pathname.slice(1)} SET ${one}`).join(";"));
  const read = (url) =>
    open(t, url).query(
      String.raw`SELECT at, to_jsonb(at) AS json, at + interval '1 day' AS tomorrow, interval '-1 day 2 hours' AS span,
         1774699200123::float8 AS float, '\x00ff'::bytea AS bytes, 'a\n€' AS text, $1::text[] AS list,
         1 = NULL AS unknown, current_setting('transaction_isolation') AS isolation
       FROM (SELECT timestamptz '2026-03-28 12:00Z' AS at) AS given`,
      [["a", null]],
    );
  const rows = await read(odd);
  assert.deepEqual(rows, await read(plain));
  assert.equal(rows[0].at, Date.UTC(2026, 2, 28, 12));
});

test("a time that cannot be read is an error", async (t) => {
  const database = open(t, await postgres.createDatabase());
  await assert.rejects(database.query("SELECT timestamptz '290000-01-01'"), /time that cannot be read/);
  await database.query("SET DateStyle = German");
  await assert.rejects(database.query("SELECT now()"), /time that cannot be read: "\d\d\.\d\d\./);
});
