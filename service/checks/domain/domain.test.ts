import assert from "node:assert/strict";
import { createServer } from "node:http";
import { test } from "node:test";
import { listen } from "../../../test/support/basics.ts";
import { assertFails, assertPasses, refusalOf, runCheck } from "../../../test/support/checks.ts";
import { DAY, HOUR, MINUTE } from "../../base/duration.ts";

const START = Date.parse("2030-01-01T00:00:00Z");
const event = (eventAction, days) => ({ eventAction, eventDate: new Date(START + days * DAY).toISOString() });
const record = (...events) => ({ objectClassName: "domain", status: ["active"], events });

/** A domain's entry is its record, or a status to answer with. */
async function startRegistry(t, domains) {
  t.mock.timers.enable({ apis: ["Date"], now: START });
  const asked = [];
  const server = createServer(({ url }, response) => {
    asked.push(url);
    const list = { services: [[["test", "uk"], [`${origin}/rdap/`]]] };
    const answer = url === "/dns.json" ? list : (domains[url.replace("/rdap/domain/", "")] ?? 404);
    if (answer === "hang") return;
    response.writeHead(typeof answer === "number" ? answer : 200).end(JSON.stringify(answer));
  });
  const origin = `http://127.0.0.1:${await listen(t, server)}`;
  const check = (name, more = {}) => ({ type: "domain", name, bootstrap: `${origin}/dns.json`, ...more });
  return { asked, check, origin };
}

async function assertUnknown(check, expected, options) {
  const { status, message } = await runCheck(check, options);
  assert.equal(status, "unknown", message);
  assert.match(message, expected);
}

test("all tests of a domain share one question a day, and the days go on counting", async (t) => {
  const { asked, check } = await startRegistry(t, {
    "shop.co.uk": record(event("registration", -9), event("expiration", 30.5)),
  });
  const expect = { daysLeft: { gt: 30 }, status: { contains: "active" } };
  await Promise.all(["shop.co.uk", "WWW.shop.co.uk."].map((name) => assertPasses(check(name, { expect }))));
  t.mock.timers.tick(18 * HOUR);
  await assertFails(
    check("shop.co.uk", { expect }),
    /^days left of shop.co.uk \(renew it before 2030-01-31\): .* got 29.7$/,
  );
  assert.deepEqual(asked, ["/dns.json", "/rdap/domain/shop.co.uk"]);
  t.mock.timers.tick(6 * HOUR);
  await assertPasses(check("shop.co.uk"));
  assert.equal(asked.length, 4);
});

test("a lapsed or missing domain fails, other answers say nothing, and none is asked for twice", async (t) => {
  const { asked, check, origin } = await startRegistry(t, {
    "xn--bcher-kva.test": record(event("expiration", 360), event("registrar expiration", -5)),
    "dateless.test": record(),
    "limited.test": 429,
    "odd.test": "a web page",
  });
  for (let round = 0; round < 2; round++) {
    await assertFails(check("bücher.test"), "xn--bcher-kva.test expired on 2029-12-27; renew it");
    await assertFails(check("free.test", { registry: `${origin}/rdap` }), /^free.test is not registered/);
    await assertUnknown(check("dateless.test"), /does not say when dateless.test expires/);
    await assertPasses(check("dateless.test", { expect: { status: { contains: "active" } } }));
    await assertUnknown(check("limited.test"), /answered 429/);
    await assertUnknown(check("odd.test"), /but not in RDAP/);
    await assertUnknown(check("shop.example"), /no RDAP server is listed for .example; .* set registry/);
    t.mock.timers.tick(23 * HOUR);
  }
  assert.equal(asked.length, 6);
  assert.match(refusalOf(check("192.0.2.1")), /^name: expected a domain/);
});

test("a registry that is down fails nothing, and is asked again after ever longer pauses", async (t) => {
  const domains = { "shop.test": record(event("expiration", 20)), "slow.test": "hang" };
  const { asked, check, origin } = await startRegistry(t, domains);
  const shop = (more) => check("shop.test", { registry: `${origin}/rdap/`, ...more });
  await assertPasses(shop());
  domains["shop.test"] = 503;
  const counts = [];
  for (const wait of [DAY, 4 * MINUTE, MINUTE, 9 * MINUTE, MINUTE]) {
    t.mock.timers.tick(wait);
    await assertPasses(shop());
    counts.push(asked.length);
  }
  assert.deepEqual(counts, [2, 2, 3, 3, 4]);
  await assertUnknown(shop({ expect: { daysLeft: { gt: 19 } } }), /answered 503/);
  t.mock.timers.tick(7 * DAY);
  await assertUnknown(shop(), /answered 503/);
  await assertUnknown(shop({ name: "slow.test" }), /timed out after/, { timeout: 500 });
});
