import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { scratchDir } from "../../test/support/basics.ts";
import { redact, registerSecret } from "../base/redact.ts";
import { Substitution } from "./substitute.ts";

const load = (check, env = {}) => new Substitution(env).apply({ checks: [check] }, "a.yaml");

test("a credential written out in what a check sends is hidden", () => {
  for (const [check, secret] of [
    [{ body: '{"user":"ann","password":"in json"}' }, "in json"],
    [{ body: "user=ann&client_secret=in%2Fform&x=1" }, "in/form"],
    [{ body: "<Password>in-xml</Password>" }, "in-xml"],
    [{ json: { login: { apiKey: "in-mapping" } } }, "in-mapping"],
    [{ send: "AUTH default in-redis\r\nPING\r\n" }, "in-redis"],
    [{ commands: ["PGPASSWORD=in-shell psql"] }, "in-shell"],
    [{ commands: [{ command: "curl -H 'Authorization: Bearer in-curl' x" }] }, "in-curl"],
  ]) {
    load(check);
    assert.equal(redact(`got ${secret}.`), "got [redacted].");
  }
});

test("a variable of any name is hidden if it is sent and looks generated", () => {
  const env = { A: "f3a9c1d7e5b2a8", B: "prod-eu-west-1", C: "db-01.eu.example.com", D: "release-2027.01" };
  load({ url: "http://${C}/?a=${A}&b=${B}", expect: { body: "${D}" } }, env);
  assert.deepEqual(Object.values(env).map(redact), ["[redacted]", env.B, env.C, env.D]);
});

test("stand-ins and expectations are no secrets", () => {
  load({ commands: ["x --token=$TOKEN"], body: '{"token":"{{ state }}"}', expect: { body: "token: valid" } });
  assert.equal(redact("$TOKEN {{ state }} valid"), "$TOKEN {{ state }} valid");
});

test("a weak password does not garble other words", () => {
  for (const weak of ["postgres", "admin", "true"]) registerSecret(weak);
  assert.equal(redact("postgres administrator sysadmin true"), "postgres administrator sysadmin true");
  assert.equal(redact("admin -padmin x\\nadmin %3Aadmin"), "[redacted] -p[redacted] x\\n[redacted] %3A[redacted]");
});

test("a secret is hidden as a form or PHP's JSON says it back", () => {
  registerSecret("open sesame/1!");
  assert.equal(redact("open+sesame%2F1%21 open sesame\\/1!"), "[redacted] [redacted]");
});

test("blank lines after a file's only line are no part of its value", () => {
  for (const [content, value] of [
    ["pass word\r\n\r\n", "pass word"],
    ["pass word\n  ", "pass word"],
    ["pass word\r", "pass word"],
    ["two\nlines\n\n", "two\nlines\n"],
  ]) {
    const file = join(scratchDir({ value: content }), "value");
    assert.equal(new Substitution({}).apply(`\${file:${file}}`, "a.yaml").value, value);
  }
});

test("a token endpoint's address is no secret, but credentials in it are", () => {
  const open = {
    P: "48213",
    AUTH_SERVER: "idp.example.com",
    TOKEN_URL: "https://id.example.com/t",
    REALM: "customers",
  };
  const hidden = { A: "in-the-login", B: "in-the-query", API_KEY: "in-the-path" };
  for (const tokenUrl of ["http://u:${A}@${AUTH_SERVER}:${P}/${REALM}/${API_KEY}?secret=${B}", "${TOKEN_URL}"]) {
    load({ auth: { oauth2: { tokenUrl } } }, { ...open, ...hidden });
  }
  assert.deepEqual(Object.values(open).map(redact), Object.values(open));
  assert.deepEqual(Object.values(hidden).map(redact), Array(3).fill("[redacted]"));
});
