import assert from "node:assert/strict";
import { chmodSync, chownSync, statSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { scratchDir } from "../../test/support/basics.ts";
import { localCertificate } from "../../test/support/certificates.ts";
import { queryOnce, startPostgres } from "../../test/support/postgres.ts";
import { diagnoseDatabase } from "../doctor/database.ts";
import { withDeadline } from "../net/deadline.ts";
import { connectionOf } from "./connection.ts";
import { Database } from "./database.ts";
import { migrate } from "./migrate.ts";

const postgres = await startPostgres();
after(postgres.close);

async function withUrl(url, work) {
  const database = new Database(connectionOf(url, {}), 1);
  try {
    return await work(database);
  } catch (error) {
    return error.message;
  } finally {
    await database.close();
  }
}

const diagnosed = async (url) =>
  (await withDeadline(30_000, (scope) => diagnoseDatabase(connectionOf(url, {}), [], scope)))[0];

test("sslmode and sslrootcert mean what they mean to psql", async () => {
  const url = await postgres.createDatabase();
  const outcomeOf = (query) =>
    withUrl(`${url}?${query}`, async (database) => {
      const [{ ssl }] = await database.query("SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()");
      return ssl ? "tls" : "plain";
    });
  assert.equal(await outcomeOf("sslmode=prefer"), "plain");
  assert.match(await outcomeOf("sslmode=require"), /does not support SSL.*turn TLS on/);

  const { ca, cert, key } = localCertificate({ hosts: ["db.example.com"] });
  const dir = scratchDir({ ca, cert, key, other: localCertificate().ca });
  chmodSync(dir, 0o755);
  chmodSync(join(dir, "key"), 0o600);
  chownSync(join(dir, "key"), statSync(postgres.socketDir).uid, -1);
  for (const setting of ["ssl = on", `ssl_cert_file = '${dir}/cert'`, `ssl_key_file = '${dir}/key'`]) {
    await queryOnce(url, `ALTER SYSTEM SET ${setting}`);
  }
  await postgres.stop();
  await postgres.start();
  for (const [query, expected] of [
    ["", /^tls/],
    ["sslmode=disable", /^plain/],
    ["sslmode=allow", /^plain/],
    ["sslmode=require", /^tls/],
    [`sslmode=require&sslrootcert=${dir}/other`, /set sslrootcert/],
    [`sslmode=verify-ca&sslrootcert=${dir}/ca`, /^tls/],
    [`sslmode=verify-full&sslrootcert=${dir}/ca`, /127\.0\.0\.1.*or set sslmode=verify-ca/],
    ["sslrootcert=system", /set sslrootcert/],
  ]) {
    assert.match(await outcomeOf(query), expected, query);
  }
  assert.match((await diagnosed(`${url}?sslmode=verify-full`)).fix, /^set sslrootcert/);
  assert.throws(() => connectionOf(`${url}?sslmode=requir`, {}), /write one of disable/);
  assert.throws(() => connectionOf(`${url}?sslrootcert=${dir}/none`, {}), /sslrootcert of DATABASE_URL cannot be read/);
});

test("a LATIN1 database and a name that is taken are refused, at the start and by the doctor", async () => {
  const taken = await postgres.createDatabase();
  await queryOnce(taken, "CREATE TABLE incidents (id integer); CREATE SCHEMA watchpost");
  await queryOnce(taken, "CREATE DATABASE latin ENCODING 'LATIN1' TEMPLATE template0");
  for (const [url, cause] of [
    [taken, /names that Watchpost needs for its tables \(incidents\)/],
    [taken.replace(/\w+$/, "latin"), /its encoding is LATIN1/],
  ]) {
    assert.match(await withUrl(url, migrate), cause);
    assert.match((await diagnosed(url)).message, cause);
  }
  assert.equal(await withUrl(`${taken}?options=-csearch_path%3Dwatchpost`, migrate), undefined);
});
