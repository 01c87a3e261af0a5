import assert from "node:assert/strict";
import { test } from "node:test";
import { clientOf, networkOf, parseProxies } from "./proxies.ts";

test("only a trusted proxy is believed about who its client is", () => {
  for (const [setting, peer, forwardedFor, client] of [
    ["", "10.0.0.1", "192.0.2.1", "10.0.0.1"],
    ["false", "10.0.0.1", "192.0.2.1", "10.0.0.1"],
    ["true", "10.0.0.1", "192.0.2.66, 192.0.2.1", "192.0.2.1"],
    ["2", "10.0.0.1", "192.0.2.66, 192.0.2.1:4711, 10.0.0.2", "192.0.2.1"],
    ["1", "10.0.0.1", "[2001:db8::1]:4711", "2001:db8::1"],
    ["1", "10.0.0.1", "192.0.2.66, unknown", "10.0.0.1"],
    ["1", "10.0.0.1", undefined, "10.0.0.1"],
    ["10.0.0.0/8, ::1", "::ffff:10.0.0.1", "192.0.2.66, 192.0.2.1, 10.0.0.2", "192.0.2.1"],
    ["10.0.0.0/8", "192.0.2.1", "192.0.2.66", "192.0.2.1"],
  ]) {
    assert.equal(clientOf(peer, forwardedFor, parseProxies(setting)), client, `${setting}: ${forwardedFor}`);
  }
  for (const setting of ["nginx", "10.0.0.0/33", "10.0.0.0/"]) assert.throws(() => parseProxies(setting), /such as/);
});

test("the addresses of one IPv6 network count as one", () => {
  assert.deepEqual(["2001:DB8::1", "2001:db8:0:0:1:2:3:4", "2001:db8:0:1::1", "::ffff:192.0.2.1"].map(networkOf), [
    "2001:db8:0:0::/64",
    "2001:db8:0:0::/64",
    "2001:db8:0:1::/64",
    "192.0.2.1",
  ]);
});
