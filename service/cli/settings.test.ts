import assert from "node:assert/strict";
import { test } from "node:test";
import { readSettings } from "./settings.ts";

test("an address beyond loopback needs the admin token", () => {
  for (const address of ["0.0.0.0:8080", "[::]:8080", "monitor.example.com:80"]) {
    assert.throws(() => readSettings(address, { WATCHPOST_TOKEN: " " }), /WATCHPOST_TOKEN/);
    assert.equal(readSettings(address, { WATCHPOST_TOKEN: "s3cret-token\n" }).web.token, "s3cret-token");
  }
  assert.deepEqual(readSettings("[::1]:9000", {}).listen, { host: "::1", port: 9000 });
});

test("URLs are checked, and never quoted back", () => {
  const read = (env) => readSettings("127.0.0.1:0", env);
  assert.equal(read({ WATCHPOST_URL: "https://example.com/watch/" }).web.publicUrl, "https://example.com/watch");
  assert.throws(() => read({ WATCHPOST_URL: "example.com" }), /WATCHPOST_URL must be a URL/);
  assert.ok(read({ DATABASE_URL: "postgresql://me@/watchpost?host=/run/postgresql" }).databaseUrl);
  assert.throws(
    () => read({ DATABASE_URL: "postgres://me:pa/ss@db/watchpost" }),
    ({ message }) => /percent-encoded/.test(message) && !message.includes("pa/ss"),
  );
  assert.throws(() => read({ WATCHPOST_DEADMAN_URL: "http://example.com", WATCHPOST_DEADMAN_EVERY: "5" }), /duration/);
});

test("single results are kept for a day at least and a month at most", () => {
  const read = (keep) => readSettings("127.0.0.1:0", { WATCHPOST_KEEP_RESULTS: keep }).keepResultsMs / 86_400_000;
  assert.deepEqual(["", "36h", "30d"].map(read), [7, 1.5, 30]);
  for (const keep of ["7", "1h", "31d", "forever"]) assert.throws(() => read(keep), /from 1d to 30d/);
});
