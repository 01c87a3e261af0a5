import assert from "node:assert/strict";
import { test } from "node:test";
import dns2 from "dns2";
import { until } from "../../test/support/basics.ts";
import { startZoneServer } from "../../test/support/zone-server.ts";
import { withDeadline } from "./deadline.ts";
import { NameLookup } from "./lookup.ts";
import { parseNameSettings } from "./name-files.ts";

const { Packet } = dns2;
const RECORDS = {
  "shop.test": ["127.0.0.2", "::1"],
  "v4.test": ["127.0.0.3"],
  "mute6.test": ["127.0.0.4"],
  "xn--bcher-kva.test": ["127.0.0.6"],
  "db.svc.cluster.test": ["127.0.0.5"],
};

/** A lookup that knows only a loopback DNS server, which never answers for names with `hang` in them. */
async function setUp(t, { hosts = "", resolvConf = "", system = {}, before = [] } = {}) {
  const asked = [];
  const server = dns2.createUDPServer((request, send) => {
    const [{ name, type }] = request.questions;
    const v6 = type === Packet.TYPE.AAAA;
    if (!v6) asked.push(name);
    if (name.includes("hang") || (v6 && name.startsWith("mute6"))) return;
    const response = Packet.createResponseFromRequest(request);
    response.header.rcode = name.startsWith("broken") ? 2 : RECORDS[name] ? 0 : 3;
    for (const address of RECORDS[name] ?? []) {
      if (address.includes(":") === v6) response.answers.push({ name, type, class: 1, ttl: 300, address });
    }
    send(response);
  });
  await server.listen(0, "127.0.0.1");
  t.after(() => server.close());
  const settings = parseNameSettings(hosts, resolvConf);
  const askedSystem = [];
  const lookup = new NameLookup({
    settings: () => settings,
    servers: [...before, `127.0.0.1:${server.address().port}`],
    askSystem: async (name) => (askedSystem.push(name), system[name] ?? []),
  });
  const find = (name, family, timeout = 30_000) =>
    withDeadline(timeout, async (scope) => (await lookup.addresses(name, family, scope)).toSorted());
  return { find, asked, askedSystem };
}

test("finds both families, or the pinned one", async (t) => {
  const { find } = await setUp(t);
  assert.deepEqual(await find("Shop.test"), ["127.0.0.2", "::1"]);
  assert.deepEqual(await find("shop.test", 6), ["::1"]);
  assert.deepEqual(await find("mute6.test"), ["127.0.0.4"]);
  await assert.rejects(find("v4.test", 6), /cannot resolve v4.test: it has no IPv6 address/);
  await assert.rejects(find("gone.test"), /cannot resolve gone.test: no such host/);
  await assert.rejects(find("broken.test"), /SERVFAIL/);
});

test("the hosts file comes first, and the system last", async (t) => {
  const hosts = "# 127.0.0.8 shop.test\n127.0.0.9\tother SHOP.test # note\r\n";
  const { find, asked, askedSystem } = await setUp(t, { hosts, system: { "nas.local": ["127.0.0.7"] } });
  assert.deepEqual(await find("shop.test"), ["127.0.0.9"]);
  assert.deepEqual(await find("app.localhost", 4), ["127.0.0.1"]);
  assert.deepEqual(await find("nas.local"), ["127.0.0.7"]);
  assert.deepEqual([asked, askedSystem], [["nas.local"], ["nas.local"]]);
});

test("follows the search list and ndots", async (t) => {
  const { find, asked } = await setUp(t, { resolvConf: "search ns.cluster.test cluster.test\noptions edns0 ndots:2" });
  assert.deepEqual(await find("db.svc"), ["127.0.0.5"]);
  assert.deepEqual(await find("v4.test."), ["127.0.0.3"]);
  assert.deepEqual([...new Set(asked)], ["db.svc.ns.cluster.test", "db.svc.cluster.test", "v4.test"]);
});

test("a name with umlauts is looked up in punycode, in the hosts file too", async (t) => {
  const { find } = await setUp(t, { hosts: "127.0.0.9 xn--mnchen-3ya.test" });
  assert.deepEqual(await find("Bücher.test"), ["127.0.0.6"]);
  assert.deepEqual(await find("mu\u0308nchen.test"), ["127.0.0.9"]);
});

test("the next server stands in for one that fails or refuses", async (t) => {
  const failing = await startZoneServer(t, {
    "A v4.test": "SERVFAIL",
    "A gone.test": "SERVFAIL",
    "A broken.test": "SERVFAIL",
  });
  const refusing = await startZoneServer(t, {
    "A v4.test": "REFUSED",
    "A gone.test": "REFUSED",
    "A broken.test": "REFUSED",
  });
  const { find } = await setUp(t, { before: [failing.address, refusing.address] });
  assert.deepEqual(await find("v4.test", 4), ["127.0.0.3"]);
  await assert.rejects(find("gone.test", 4), /it has no IPv4 address/);
  await assert.rejects(find("broken.test", 4), /SERVFAIL/);
});

test("a silent search domain is passed over when resolv.conf says so", async (t) => {
  const { find } = await setUp(t, { resolvConf: "search hang.test\noptions ndots:5 timeout:1 attempts:1" });
  assert.deepEqual(await find("v4.test", 4, 5000), ["127.0.0.3"]);
});

test("lookups that hang hold up no other, and equal ones are shared", async (t) => {
  const { find, asked, askedSystem } = await setUp(t);
  let ended = 0;
  const hanging = Array.from({ length: 20 }, (_, index) =>
    assert.rejects(
      find(`hang${index}.test`, undefined, 1500).finally(() => ended++),
      /timed out/,
    ),
  );
  await until("the queries to arrive", () => asked.length >= 20);
  const found = await Promise.all([find("v4.test"), find("v4.test"), find("v4.test")]);
  assert.deepEqual([found.flat(), ended], [["127.0.0.3", "127.0.0.3", "127.0.0.3"], 0]);
  assert.equal(asked.filter((name) => name === "v4.test").length, 1);
  await Promise.all(hanging);
  assert.deepEqual(askedSystem, []);
  assert.deepEqual(await find("shop.test", 4), ["127.0.0.2"]);
});
