import assert from "node:assert/strict";
import { test } from "node:test";
import * as pulumi from "@pulumi/pulumi";
import { zoneFor } from "./zone.ts";

async function find({ zone = {}, records = [], config }) {
  await pulumi.runtime.setMocks({
    newResource: () => assert.fail("finding a zone creates nothing"),
    call({ token }) {
      if (!zone) throw new Error("no matching Route 53 Hosted Zone found");
      if (token.endsWith(":getZone")) return { zoneId: "Z1", name: "example.com", ...zone };
      if (records instanceof Error) throw records;
      return { resourceRecordSets: records };
    },
  });
  const { zoneId } = await zoneFor({
    dns: "route53",
    zoneId: "Z1",
    baseDomain: "example.com",
    domain: "staging.example.com",
    dmarc: { policy: "none" },
    extraRecords: [],
    ...config,
  });
  return zoneId;
}

const dmarc = (value) => ({ name: "_dmarc.staging.example.com.", type: "TXT", resourceRecords: [{ value }] });

test("a missing zone names the keys that find it", async () => {
  await assert.rejects(find({ zone: null }), /Cannot find .*set domain .*set zoneId/s);
});

test("refuses a zone in which receivers would never see the records", async () => {
  await assert.rejects(find({ zone: { privateZone: true } }), /private zone/);
  await assert.rejects(find({ zone: { name: "ample.com" } }), /holds staging\.example\.com/);
  await assert.rejects(find({ records: [{ name: "staging.example.com.", type: "NS" }] }), /delegated/);
});

test("takes the environment's own zone", async () => {
  const records = [{ name: "staging.example.com.", type: "NS" }];
  assert.equal(await find({ zone: { name: "staging.example.com." }, records }), "Z1");
});

test("tells its own DMARC record under earlier settings from someone else's", async () => {
  assert.equal(await find({ records: [dmarc('"v=DMARC1; p=reject; rua=mailto:" "a@example.com"')] }), "Z1");
  await assert.rejects(find({ records: [dmarc('"v=DMARC1; p=reject; sp=none"')] }), /dmarcPolicy existing/);
  await assert.rejects(find({ records: [{ ...dmarc("dmarc.example.net"), type: "CNAME" }] }), /dmarcPolicy existing/);
});

test("goes on when the records cannot be listed", async () => {
  assert.equal(await find({ records: new Error("throttled") }), "Z1");
});

test("does not take over a name's existing mail, but knows its own MX records", async () => {
  const name = "staging.example.com";
  const mx = (value) => [{ name: `${name}.`, type: "MX", resourceRecords: [{ value }] }];
  const [inbound, mailServer] = [{ inboundDomain: name }, { extraRecords: [{ name, type: "MX" }] }];
  await assert.rejects(
    find({ records: mx("1 mx.example.net."), config: inbound }),
    /mx\.example\.net.*set inboundDomain/,
  );
  await assert.rejects(find({ records: mx("1 mx.example.net."), config: mailServer }), /rm mailServer/);
  assert.equal(await find({ records: mx("10 inbound-smtp.eu-west-1.amazonaws.com"), config: inbound }), "Z1");
  assert.equal(await find({ records: mx(`10 mail.${name}`), config: mailServer }), "Z1");
  assert.equal(await find({ records: mx("1 mx.example.net.") }), "Z1");
});

test("a new zone is delegated only from a public zone above it", async () => {
  for (const zone of [{ name: "staging.example.com" }, { name: "example.net" }, { privateZone: true }]) {
    await assert.rejects(find({ zone, config: { dns: "create" } }), /expected a public zone above/);
  }
});

test("tells its own apex alias from someone else's site, and reports every conflict at once", async () => {
  const config = { server: { host: "production.example.com", alias: "example.com" } };
  const apex = { name: "example.com.", type: "A" };
  assert.equal(
    await find({ config, records: [{ ...apex, aliasTarget: { dnsName: "production.example.com." } }] }),
    "Z1",
  );
  const records = [dmarc('"v=DMARC1; p=reject; pct=100"'), { ...apex, resourceRecords: [{ value: "203.0.113.1" }] }];
  await assert.rejects(find({ config, records }), /set dmarcPolicy existing\n.*set apexAlias false/);
});
