import assert from "node:assert/strict";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { test } from "node:test";
import dns2 from "dns2";
import * as fc from "fast-check";
import { freePort } from "../../../test/support/basics.ts";
import { assertFails, assertPasses, refusalOf } from "../../../test/support/checks.ts";
import { startZoneServer } from "../../../test/support/zone-server.ts";
import { withDeadline } from "../../net/deadline.ts";
import { dnsServer } from "../../net/dns-server.ts";
import { askAny } from "./ask.ts";
import { decodeReply, words } from "./message.ts";
import { RECORDS, reverseName } from "./records.ts";

const { Packet } = dns2;
const RCODES = { "broken.test": 2, "private.test": 5 };
const MANY = Array.from({ length: 120 }, (_, index) => `192.0.2.${index}`);

const zone = () => ({
  "shop.test": {
    A: [{ address: "192.0.2.2" }, { address: "192.0.2.1" }],
    AAAA: [{ address: "2001:db8::1" }],
    TXT: [{ data: ["k".repeat(255), "ey"] }, { data: ["v=spf1 ", "-all"] }, { data: ["café"] }],
    MX: [{ priority: 10, exchange: "Mail.Shop.test" }],
    NS: [{ ns: "ns1.shop.test" }],
    SRV: [{ priority: 1, weight: 2, port: 5060, target: "sip.shop.test" }],
    CAA: [{ flags: 0, tag: "issue", value: "ca.test" }],
    SOA: [{ primary: "ns1.test", admin: "ops.test", serial: 7, refresh: 1, retry: 2, expiration: 3, minimum: 4 }],
  },
  "www.shop.test": { CNAME: [{ domain: "shop.test" }] },
  "1.2.0.192.in-addr.arpa": { PTR: [{ domain: "shop.test" }] },
  "many.test": { A: MANY.map((address) => ({ address })) },
  "xn--bcher-kva.test": { A: [{ address: "192.0.2.8" }] },
  "lossy.test": { A: [{ address: "192.0.2.9" }] },
});

/** A DNS server on UDP and TCP. Gives its records, and a function that makes a check against it. */
async function startDns(t) {
  const records = zone();
  let dropped = false;
  const handler = (isUdp) => (request, send) => {
    const [{ name, type }] = request.questions;
    if (name === "mute.test") return;
    if (name === "lossy.test" && !dropped) return void (dropped = true);
    const response = Packet.createResponseFromRequest(request);
    response.header.rcode = RCODES[name] ?? (records[name] ? 0 : 3);
    const found = Object.entries(records[name] ?? {}).find(([key]) => Packet.TYPE[key] === type)?.[1] ?? [];
    if (isUdp && found.length > 20) response.header.tc = 1;
    else response.answers.push(...found.map((record) => ({ name, type, class: 1, ttl: 3600, ...record })));
    send(response);
  };
  const port = await freePort();
  const [udp, tcp] = [dns2.createUDPServer(handler(true)), dns2.createTCPServer(handler(false))];
  await Promise.all([udp.listen(port, "127.0.0.1"), once(tcp.listen(port, "127.0.0.1"), "listening")]);
  t.after(() => (udp.close(), tcp.close()));
  const ask = (name, record, answers) => ({
    type: "dns",
    resolver: `127.0.0.1:${port}`,
    name,
    record,
    expect: { answers },
  });
  return { records, ask, port };
}

test("every record is seen, sorted, with the chunks of a TXT record joined", async (t) => {
  const { ask } = await startDns(t);
  for (const [name, record, equals] of [
    ["shop.test", undefined, ["192.0.2.1", "192.0.2.2"]],
    ["shop.test.", "aaaa", ["2001:db8::1"]],
    ["shop.test", "TXT", ["café", `${"k".repeat(255)}ey`, "v=spf1 -all"]],
    ["shop.test", "MX", ["10 mail.shop.test"]],
    ["shop.test", "NS", ["ns1.shop.test"]],
    ["shop.test", "SRV", ["1 2 5060 sip.shop.test"]],
    ["shop.test", "CAA", ["0 issue ca.test"]],
    ["shop.test", "SOA", ["ns1.test ops.test 7 1 2 3 4"]],
    ["www.shop.test", "CNAME", ["shop.test"]],
    ["192.0.2.1", undefined, ["shop.test"]],
    ["Bücher.test", "A", ["192.0.2.8"]],
    ["many.test", "A", MANY.toSorted()],
  ]) {
    await assertPasses(ask(name, record, { equals }));
  }
});

test("the next run sees a changed record, whatever its TTL", async (t) => {
  const { ask, records, port } = await startDns(t);
  const check = { ...ask("shop.test", "A", { contains: "192.0.2.2" }), resolver: `localhost:${port}` };
  await assertPasses(check);
  records["shop.test"].A.shift();
  await assertFails(check, 'answers: expected a list containing "192.0.2.2", got ["192.0.2.1"]');
});

test("no record fails every condition but exists: false", async (t) => {
  const { ask, port } = await startDns(t);
  for (const answers of [undefined, { every: { startsWith: "192." } }, { not: { contains: "192.0.2.1" } }]) {
    await assertFails(ask("gone.test", "A", answers), `gone.test does not exist (NXDOMAIN), says 127.0.0.1:${port}`);
    await assertFails(ask("many.test", "MX", answers), `many.test has no MX record, says 127.0.0.1:${port}`);
  }
  await assertPasses(ask("gone.test", "A", { exists: false }));
  await assertFails(ask("shop.test", "A", { exists: false }), /expected nothing/);
  await assertFails(ask("broken.test", "A", { exists: false }), /failed to look it up \(SERVFAIL\)$/);
});

test("a lost query is sent again, and a server's trouble is named", async (t) => {
  const { ask } = await startDns(t);
  await assertPasses(ask("lossy.test"));
  await assertFails(ask("private.test"), /refused the query/);
  await assertFails(ask("mute.test"), /^timed out after 200ms while asking 127.0.0.1:\d+ for the A/, { timeout: 200 });
  const closed = createSocket("udp6");
  await once(closed.bind(0, "::1"), "listening");
  const resolver = `[::1]:${closed.address().port}`;
  await once(closed.close(), "close");
  await assertFails({ ...ask("shop.test"), resolver }, `cannot look up A shop.test: ${resolver} cannot be reached`);
});

test("the next server stands in for one that fails, refuses or is silent", async (t) => {
  const zones = ["SERVFAIL", "REFUSED", "hang", ["192.0.2.1"]].map((a) => startZoneServer(t, { "A shop.test": a }));
  const servers = (await Promise.all(zones)).map(({ address }) => dnsServer.parse(address));
  const asking = (some) => withDeadline(30_000, (scope) => askAny(some, { name: "shop.test", record: "A" }, scope));
  assert.deepEqual(await asking(servers), { code: 0, answers: ["192.0.2.1"] });
  await assert.rejects(asking(servers.slice(0, 2)), /SERVFAIL/);
});

test("property: any record is read or called malformed", async () => {
  const data = fc.array(fc.constantFrom(0, 1, 2, 12, 28, 64, 0xc0, 0xff), { maxLength: 24, size: "max" });
  const property = fc.property(fc.constantFrom(...Object.keys(RECORDS)), data, (record, bytes) => {
    const { code } = RECORDS[record];
    const head = [words(0, 0x8000, 1, 1, 0, 0), Buffer.of(0), words(code, 1), Buffer.of(0), words(code, 1, 0, 0)];
    const message = Buffer.concat([...head, words(bytes.length), Buffer.from(bytes)]);
    const reply = decodeReply(message, { name: ".", record });
    assert.ok(reply === undefined || reply.answers.length === 1);
    assert.equal(decodeReply(message.subarray(0, -1), { name: ".", record }), undefined);
  });
  await fc.assert(property, { seed: 1035, numRuns: 1000 });
});

test("mistakes are refused", () => {
  const check = { type: "dns", name: "shop.test" };
  for (const resolver of ["::1", "[::1]", "10.0.0.2", "ns1.test:53"])
    assert.equal(refusalOf({ ...check, resolver }), "accepted");
  for (const resolver of ["udp://10.0.0.2", "10.0.0.2:0", ""])
    assert.match(refusalOf({ ...check, resolver }), /^resolver/);
  assert.match(refusalOf({ ...check, name: "shop..test" }), /empty part/);
  assert.match(refusalOf({ ...check, name: "192.0.2.1", record: "A" }), /only a PTR/);
  assert.equal(reverseName("2001:DB8::a:1"), `1.0.0.0.a.${"0.".repeat(19)}8.b.d.0.1.0.0.2.ip6.arpa`);
});
