import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { load } from "js-yaml";
import { listen } from "../../../test/support/basics.ts";
import { assertFails, assertPasses, refusalOf, runCheck } from "../../../test/support/checks.ts";
import { startTokenServer } from "../../../test/support/token-server.ts";
import { heldSecrets, knownSecrets } from "../../base/redact.ts";

const steps = (...list) => ({ type: "steps", steps: list });

/** `/login` hands out a session and a token. Any other path echoes the request. */
async function startShop(t) {
  const shop = { seen: [], session: randomUUID(), token: `a/b&c "${randomUUID().repeat(20)}` };
  const server = createServer(async (request, response) => {
    const seen = { url: request.url, body: await text(request), ...request.headers };
    shop.seen.push(seen);
    if (seen.url === "/hang") return;
    if (seen.url !== "/login") return response.writeHead(seen.url === "/broken" ? 500 : 200).end(JSON.stringify(seen));
    response.writeHead(200, { "set-cookie": `sid=${shop.session}; Path=/`, location: "orders/7" });
    response.end(JSON.stringify({ token: shop.token, id: 7, page: '<input value="csrf+1">', lines: "a\nb" }));
  });
  const url = `http://127.0.0.1:${await listen(t, server)}`;
  return Object.assign(shop, { url, login: { name: "log in", url: `${url}/login`, save: { token: "$.token" } } });
}

test("logs in to an identity provider, then calls it with the token", async (t) => {
  const { tokenUrl, provider } = await startTokenServer(t, [{ client_id: "monitor", client_secret: "steps-secret" }]);
  const auth = { username: "monitor", password: "steps-secret" };
  const form = { grant_type: "client_credentials" };
  await assertPasses(
    steps(
      { url: `${provider.issuer}/.well-known/openid-configuration`, save: { endpoint: "$.token_endpoint" } },
      { url: "{{ endpoint }}", auth, form, save: { token: "$.access_token" } },
      {
        url: `${tokenUrl}/introspection`,
        auth,
        form: { token: "{{ token }}" },
        expect: { body: { json: { "$.active": true } } },
      },
    ),
  );
});

test("shares cookies, and encodes a saved value as its place requires", async (t) => {
  const { url, login, seen, token, session } = await startShop(t);
  const save = {
    ...login.save,
    id: "$.id",
    csrf: { json: "$.page", matches: 'value="(.*?)"' },
    sid: { cookie: "sid" },
    next: { header: "Location" },
  };
  await assertPasses(
    steps(
      { ...login, save },
      {
        url: `${url}/o/{{id}}?t={{ token }}`,
        auth: { bearer: "{{ token }}" },
        json: { id: "{{ id }}", t: "<{{ token }}>" },
      },
      {
        url: "{{ next }}?sid={{ sid }}",
        form: { csrf: "{{ csrf }}" },
        headers: { "x-csrf": "{{ csrf }}" },
        expect: { body: { matches: '"{{ csrf }}"', json: { "$.cookie": "sid={{ sid }}" } } },
      },
    ),
  );
  const [, second, third] = seen;
  assert.deepEqual([second.url, second.authorization], [`/o/7?t=${encodeURIComponent(token)}`, `Bearer ${token}`]);
  assert.deepEqual(JSON.parse(second.body), { id: 7, t: `<${token}>` });
  assert.deepEqual([third.url, third.body], [`/orders/7?sid=${session}`, "csrf=csrf%2B1"]);
  await runCheck(steps(login));
  assert.equal(seen.at(-1).cookie, undefined);
});

test("a failure names its step, hides what was saved, and leaves only the steps that always run", async (t) => {
  const { url, login, seen, token, session } = await startShop(t);
  t.mock.timers.enable({ apis: ["setTimeout"] });
  const results = [
    await assertFails(
      steps(
        login,
        { url: `${url}/broken`, auth: { bearer: "{{ token }}" }, expect: { body: "ok" }, save: { order: "$.order" } },
        { url: `${url}/skipped` },
        { url: `${url}/{{ order }}`, always: true },
        { url: `${url}/logout`, always: true },
      ),
      /^step 2 \(GET \S+\/broken\): status: expected 2xx, got 500/,
    ),
  ];
  assert.deepEqual(
    seen.map((request) => request.url),
    ["/login", "/broken", "/logout"],
  );
  assert.match(results[0].evidence.content, /Bearer \[redacted\]/);
  t.mock.timers.tick(60_000);
  assert.ok(![...heldSecrets(), ...knownSecrets()].includes(token));
  results.push(await assertFails(steps({ ...login, expect: { body: "ok" } }), /^step 1 \(log in\): body: /));
  for (const secret of [token.slice(8, 24), session]) assert.ok(!JSON.stringify(results).includes(secret));
});

test("says which step lacks a value, cannot use one, hangs or is degraded", async (t) => {
  const { url, login } = await startShop(t);
  await assertFails(
    steps({ ...login, save: { key: "$.key" } }),
    "step 1 (log in): cannot save key: found nothing at $.key in the body",
  );
  const split = steps({ ...login, save: { lines: "$.lines" } }, { url, headers: { "x-a": "{{ lines }}" } });
  await assertFails(split, /^step 2 .*the saved value lines has a line break/);
  await assertFails(steps({ name: "wait", url: `${url}/hang` }), /step 1 \(wait\)/, { timeout: 300 });
  const { status, message } = await runCheck(steps({ ...login, warn: { status: 204 } }, { url }));
  assert.deepEqual([status, message], ["pass", "step 1 (log in): status: expected 204, got 200"]);
});

test("refuses what could never run", () => {
  const url = "http://shop.test/";
  const first = { url, save: { token: "$.token" } };
  for (const [step, expected] of [
    [{ url, json: ["{{ tokn }}"] }, 'steps.1.json: no earlier step saves "tokn"; they save token'],
    [{ url: "http://{{ token }}.test/" }, "steps.1.url: a saved value can be the start of the address"],
    [{ url, auth: { username: "{{ token }}" } }, "steps.1.auth: here, only bearer"],
    [{ url, save: { a: "token" } }, "steps.1.save.a: not a valid JSONPath"],
    [{ url, save: { a: { header: "a", cookie: "b" } } }, "steps.1.save.a: give one of"],
    [{ url, json: load("id: {{ token }}") }, "steps.1.json: put a saved value in quotes"],
    [{ url, body: "a", form: {} }, "steps.1.form: give only one of"],
  ]) {
    assert.equal(refusalOf(steps(first, step)).slice(0, expected.length), expected);
  }
});
