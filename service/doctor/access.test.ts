import assert from "node:assert/strict";
import { test } from "node:test";
import { freePort } from "../../test/support/basics.ts";
import { diagnoseAccess } from "./access.ts";

test("the doctor names an open service, and a provider that is down", async () => {
  const found = async (env) => (await diagnoseAccess({ env })).map((one) => Object.values(one).join(" ")).join("\n");
  const WATCHPOST_URL = "https://watch.example.com";
  assert.match(await found({ WATCHPOST_URL }), /^access warn There is no login.*set WATCHPOST_TOKEN/);
  const env = {
    WATCHPOST_URL,
    WATCHPOST_OIDC_ISSUER: `http://127.0.0.1:${await freePort()}`,
    WATCHPOST_OIDC_CLIENT_ID: "watchpost",
    WATCHPOST_OIDC_CLIENT_SECRET: "a-secret-of-some-length",
    WATCHPOST_OIDC_VIEWERS: "@example.com",
  };
  assert.match(await found(env), /^access warn .*connection refused.*WATCHPOST_OIDC_ISSUER$/);
});
