import assert from "node:assert/strict";
import { test } from "node:test";
import dns2 from "dns2";
import { NameServers } from "./name-servers.ts";
import { resolverFault } from "./own-network.ts";
import { Uplink } from "./uplink.ts";

const [SERVFAIL, NXDOMAIN] = [2, 3];

/** Asks a server that answers each name with the code that `codeOf` gives, or not at all. */
async function faultWith(t, codeOf, names = ["shop.example.com"]) {
  const server = dns2.createUDPServer((request, send) => {
    const response = dns2.Packet.createResponseFromRequest(request);
    response.header.rcode = codeOf(request.questions[0].name);
    if (response.header.rcode !== undefined) void send(response);
  });
  await server.listen(0, "127.0.0.1");
  t.after(() => server.close());
  return resolverFault(new NameServers({ timeout: 500, tries: 2 }, [`127.0.0.1:${server.address().port}`]), names);
}

test("a DNS server that fails or ignores every question is at fault", async (t) => {
  assert.match(await faultWith(t, () => SERVFAIL), /DNS server \(127.0.0.1:\d+\) resolves no name at all/);
  assert.match(await faultWith(t, () => undefined), /resolves no name at all/);
});

test("one that fails only for the target's name is not", async (t) => {
  assert.equal(await faultWith(t, (name) => (name.startsWith("shop") ? undefined : 0)), undefined);
  const internal = (name) => (name === "wiki.internal" ? NXDOMAIN : SERVFAIL);
  assert.equal(await faultWith(t, internal, ["shop.example.com", "wiki.internal"]), undefined);
});

test("a default route is missed only on a machine that has had one", () => {
  let links = { up: ["eth0", "vpn0"], routed: [] };
  const uplink = new Uplink(() => links);
  const faultWith = (up, routed) => ((links = { up, routed }), uplink.fault());
  assert.deepEqual([uplink.fault(), faultWith(["eth0", "vpn0"], ["eth0"])], [undefined, undefined]);
  assert.match(faultWith(["eth0"], []), /lost its default route/);
  assert.match(faultWith(["vpn0"], ["eth0"]), /lost its default route/);
  assert.match(faultWith([], ["eth0"]), /no network link/);
});
