import assert from "node:assert/strict";
import { test } from "node:test";
import { readAccess, weaknessesOf } from "./access.ts";

const LONG = "0123456789abcdef-long";
const PUBLIC = { WATCHPOST_URL: "https://watch.example.com/ops/" };
const OIDC = {
  ...PUBLIC,
  WATCHPOST_OIDC_ISSUER: "https://id.example.com",
  WATCHPOST_OIDC_CLIENT_ID: "watchpost",
  WATCHPOST_OIDC_CLIENT_SECRET: LONG,
  WATCHPOST_OIDC_OPERATORS: "Ops@Example.com, group:On Call",
};

test("settings that cannot work stop the start, and are named", () => {
  const { operators, redirectUri } = readAccess(OIDC).oidc;
  assert.deepEqual(operators, ["ops@example.com", "group:On Call"]);
  assert.equal(redirectUri, "https://watch.example.com/ops/login/callback");
  for (const name of Object.keys(OIDC)) assert.throws(() => readAccess({ ...OIDC, [name]: "" }), new RegExp(name));
  for (const [env, message] of [
    [{ ...OIDC, WATCHPOST_OIDC_ISSUER: "http://id.example.com" }, /plain HTTP/],
    [{ ...OIDC, WATCHPOST_OIDC_VIEWERS: "example.com" }, /VIEWERS holds "example.com"; write/],
    [{ WATCHPOST_READ_TOKEN: LONG }, /also set WATCHPOST_TOKEN/],
    [{ WATCHPOST_READ_TOKEN: LONG, WATCHPOST_TOKEN: LONG }, /the same/],
  ]) {
    assert.throws(() => readAccess(env), message);
  }
});

test("settings that leave the service open are weaknesses", () => {
  for (const [env, expected] of [
    [{}, /^$/],
    [{ WATCHPOST_URL: "http://[::1]:8080", WATCHPOST_TOKEN: "local-only-admin-token" }, /^$/],
    [OIDC, /^$/],
    [PUBLIC, /^There is no login/],
    [{ ...PUBLIC, WATCHPOST_TOKEN: "local-only-admin-token" }, /anyone can look up/],
    [{ WATCHPOST_TOKEN: "hunter2" }, /^WATCHPOST_TOKEN is short/],
    [{ WATCHPOST_TOKEN: LONG, WATCHPOST_READ_TOKEN: "hunter2" }, /^WATCHPOST_READ_TOKEN is short/],
  ]) {
    assert.match(
      weaknessesOf(readAccess(env))
        .map(({ message }) => message)
        .join(),
      expected,
    );
  }
});
