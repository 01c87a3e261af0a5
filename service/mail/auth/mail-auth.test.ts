import assert from "node:assert/strict";
import { generateKeyPairSync } from "node:crypto";
import { Resolver } from "node:dns/promises";
import { after, test } from "node:test";
import { dmarc, spf } from "mailauth";
import { assertFails, assertPasses, refusalOf, runCheck } from "../../../test/support/checks.ts";
import { startZoneServer } from "../../../test/support/zone-server.ts";
import { withDeadline } from "../../net/deadline.ts";
import { dnsServer } from "../../net/dns-server.ts";
import { diagnoseMailAuth } from "./mail-auth.ts";

const DOMAIN = "alerts.example.co.uk";
const BOUNCE = `bounce.${DOMAIN}`;
const SES_IP = "198.51.100.7";
const SES_MX = "10 feedback-smtp.eu-west-1.amazonses.com";
const keyName = (token) => `${token}._domainkey.${DOMAIN}`;
const VIA_SES = {
  domain: DOMAIN,
  mailFromDomain: BOUNCE,
  sesRegion: "eu-west-1",
  dkim: ["a", "b", "c"].map((token) => ({ name: keyName(token), value: `${token}.dkim.amazonses.com` })),
};
const SOUND = {
  ...Object.fromEntries(VIA_SES.dkim.map(({ name, value }) => [`CNAME ${name}`, [value]])),
  [`MX ${BOUNCE}`]: [SES_MX],
  [`TXT ${BOUNCE}`]: ["v=spf1 include:amazonses.com ~all"],
  [`TXT _dmarc.${DOMAIN}`]: ["v=DMARC1; p=reject"],
  "TXT amazonses.com": [`v=spf1 ip4:${SES_IP} -all`],
  "TXT other.test": ["v=spf1 ip4:192.0.2.1 -all"],
  "TXT wrapper.test": ["v=spf1 include:amazonses.com -all"],
  "A host.test": ["192.0.2.1"],
  "MX many.test": Array.from({ length: 11 }, (_, index) => `${index} host.test`),
  "TXT loop.test": ["v=spf1 include:loop.test"],
};

const zone = await startZoneServer({ after });
const dns = new Resolver();
dns.setServers([zone.address]);
const resolver = (name, type) => dns.resolve(name, type);

/** The findings on `topic` as lines, once `changes` are made to a sound zone. The other topics must stay as they were. */
async function diagnose(topic, changes, identity = VIA_SES) {
  zone.records = Object.fromEntries(Object.entries({ ...SOUND, ...changes }).filter(([, values]) => values));
  const options = { resolver: dnsServer.parse(zone.address), absent: "fail" };
  const findings = await withDeadline(30_000, (scope) => diagnoseMailAuth(identity, options, scope));
  const others = findings.filter((finding) => finding.topic !== topic && finding.status !== "ok");
  if (identity === VIA_SES) assert.deepEqual(others, []);
  const own = findings.filter((finding) => finding.topic === topic);
  return own.map(({ status, message, fix = "" }) => `${status}: ${message} | ${fix}`).join("\n");
}

const others = (count) => "include:other.test ".repeat(count);

/** The records, a receiver's result for mail from SES, and our finding. */
const SPF_CASES = [
  [["v=spf1 include:amazonses.com ~all", "site-verification=x"], "pass", /^ok/],
  [['V=SPF1 INCLUDE:Amazon""SES.com  -ALL'], "pass", /^ok/],
  [["v=spf1 ip4:192.0.2.0/24 ip6:2001:db8::/32 mx/24 include:wrapper.test -all"], "pass", /^ok/],
  [["v=spf1 redirect=wrapper.test"], "pass", /^ok/],
  [["v=spf1 include:amazonses.com exists:%{i}.spf.test unknown=1 -all"], "pass", /^ok/],
  [[`v=spf1 ${others(9)}include:amazonses.com -all`], "pass", /^ok/],
  [["v=spf1 +all"], "pass", /^warn: .* lets anyone send/],
  [undefined, "none", /^fail: .* has no SPF record \| publish TXT "v=spf1 include:amazonses.com ~all"/],
  [["v=spf1include:amazonses.com"], "none", /^fail: .* has no SPF record/],
  [["v=spf1 include:other.test ~all"], "softfail", /^fail: .* does not let SES send/],
  [["v=spf1 -all include:amazonses.com"], "fail", /^fail: .* does not let SES send/],
  [["v=spf1 -include:wrapper.test ~all"], "fail", /^fail: .* does not let SES send/],
  [["v=spf1 include:amazonses.com ~all", "v=spf1 mx -all"], "permerror", /^fail: .* has 2 SPF records.* \| merge/],
  [["v=spf1 mail include:amazonses.com ~all"], "permerror", /^fail: .*"mail" is not an SPF mechanism/],
  [["v=spf1 include:amazonses.com mail ~all"], "permerror", /^fail: .*"mail" is not an SPF mechanism/],
  [["v=spf1 include: amazonses.com ~all"], "permerror", /^fail: .*"include:" is malformed/],
  [["v=spf1 ip4:192.0.2.300 include:amazonses.com"], "permerror", /^fail: .*"ip4:192.0.2.300" is malformed/],
  [["v=spf1 ip4:192.0.2.0/33 include:amazonses.com"], "permerror", /^fail: .*is malformed/],
  [["v=spf1 redirect=wrapper.test redirect=other.test"], "permerror", /^fail: .*appears twice/],
  [["v=spf1 include:gone.test include:amazonses.com"], "permerror", /^fail: .*gone.test", which has no SPF record/],
  [[`v=spf1 ${others(10)}include:amazonses.com -all`], "permerror", /^fail: .*more than the 10 DNS lookups/],
  [["v=spf1 include:loop.test include:amazonses.com"], "permerror", /^fail: .*more than the 10 DNS lookups/],
  [["v=spf1 a:x.test/24 a:host.test mx:y.test include:amazonses.com"], "pass", /^ok/],
  [["v=spf1 a:x.test a:y.test a:z.test include:amazonses.com"], "permerror", /^fail: "a:x.test", .* find nothing/],
  [["v=spf1 mx:many.test include:amazonses.com"], "permerror", /^fail: .* names 11 mail servers/],
  [["v=spf1 include:amazonses.com foo=%abc"], "permerror", /^fail: .*"foo=%abc" is malformed/],
  [["v=spf1 -exists:host.test include:amazonses.com"], "fail", /^fail: .* does not let SES send/],
  ["SERVFAIL", "temperror", /^fail: .*SERVFAIL.* \| check the zone's delegation/],
];

for (const [records, result, expected] of SPF_CASES) {
  test(`SPF ${JSON.stringify(records)} is judged as mailauth's ${result}`, async () => {
    assert.match(await diagnose("spf", { [`TXT ${BOUNCE}`]: records }), expected);
    const verdict = await spf({ sender: `id@${BOUNCE}`, ip: SES_IP, helo: "ses.test", mta: "mx.test", resolver });
    assert.equal(verdict.status.result, result);
  });
}

const OWN = `TXT _dmarc.${DOMAIN}`;
const PARENT = "TXT _dmarc.example.co.uk";

/** The changes, a receiver's result for mail that only SPF vouches for, and our finding. */
const DMARC_CASES = [
  [{}, "pass", /^ok: .* has the policy "reject"/],
  [{ [OWN]: ["v=DMARC1; p=none; adkim=s", "unrelated"] }, "pass", /^ok/],
  [{ [OWN]: undefined, [PARENT]: ["v=DMARC1; p=reject; sp=none"] }, "pass", /^ok: .* inherits the policy "none" from/],
  [{ [PARENT]: ["v=DMARC1; p=reject; aspf=s"] }, "pass", /^ok: .* has the policy/],
  [{ [OWN]: ["v=DMARC1; p=reject; aspf=s"] }, "fail", /^fail: .* has aspf=s.* \| remove aspf=s/],
  [{ [OWN]: undefined, [PARENT]: ["v=DMARC1; p=none; aspf=s"] }, "fail", /^fail: _dmarc.example.co.uk has aspf=s/],
  [{ [OWN]: undefined }, "none", /^fail: .* has no DMARC record, and inherits none/],
  [{ [OWN]: ["v=DMARC1; p=none", "v=DMARC1; p=reject"] }, "none", /^fail: .* has 2 DMARC records/],
  [{ [OWN]: ["p=reject; v=DMARC1"] }, "none", /^fail: receivers ignore/],
  [{ [OWN]: "SERVFAIL", [PARENT]: ["v=DMARC1; p=none"] }, "temperror", /^fail: .*SERVFAIL/],
];

for (const [changes, result, expected] of DMARC_CASES) {
  test(`DMARC ${JSON.stringify(Object.entries(changes))} is judged as mailauth's ${result}`, async () => {
    assert.match(await diagnose("dmarc", changes), expected);
    const verdict = await dmarc({ headerFrom: `a@${DOMAIN}`, spfDomains: [BOUNCE], dkimDomains: [], resolver });
    assert.equal(verdict.status.result, result);
  });
}

test("a DMARC record needs a policy, and another organization's consent to its reports", async () => {
  assert.match(await diagnose("dmarc", { [OWN]: ["v=DMARC1; p=rejct"] }), /^fail: .* p=rejct, which is no policy/);
  assert.match(await diagnose("dmarc", { [OWN]: ["v=DMARC1;"] }), /^fail: .* has no p=/);
  const record = { [OWN]: ["v=DMARC1; p=none; rua=mailto:a@example.co.uk,mailto:b@reports.test!10m"] };
  const consent = `${DOMAIN}._report._dmarc.reports.test`;
  assert.match(await diagnose("dmarc", record), new RegExp(`^ok.*\nwarn: .* at ${consent}$`));
  assert.match(await diagnose("dmarc", { ...record, [`TXT ${consent}`]: ["v=DMARC1;"] }), /^ok.*$/);
});

test("a repeated DMARC tag is a fault, and what receivers pass over is a warning", async () => {
  for (const [tags, expected] of [
    ["p=reject; P=none", /^fail: .* has p= twice/],
    ["rua=mailto:a@example.co.uk", /^warn: .* has no p=, so the policy counts as "none"/],
    ["p=none; sp=all; rua=mailto:a@example.co.uk", /^warn: .* counts as "none"/],
    ["rua=a@example.co.uk", /^fail: .* has no p=/],
    ["p=none; np=reject; fo=1:D; t=y; psd=u; pct=100; ri=60; rf=afrf; ruf=mailto:a@example.co.uk!1m; x=1;", /^ok.*$/],
    ...["rua=a@example.co.uk", "ruf=mailto:a", "np=no", "fo=2", "t=yes", "psd=1", "pct=101", "adkim=x"].map((tag) => [
      `p=none; ${tag}`,
      new RegExp(`^warn: .* has ${tag}, which is not valid.*$`),
    ]),
  ]) {
    assert.match(await diagnose("dmarc", { [OWN]: [`v=DMARC1; ${tags}`] }), expected);
  }
});

test("a run whose only failures are lookups is left for the network watch to judge", async () => {
  const check = { type: "mail-auth", resolver: zone.address };
  const services = { mailIdentity: async () => VIA_SES };
  zone.records = { ...SOUND, [OWN]: "SERVFAIL" };
  assert.deepEqual((await assertFails(check, /^dmarc: cannot look up/, { services })).unanswered, [{ remote: false }]);
  delete zone.records[`MX ${BOUNCE}`];
  assert.equal((await assertFails(check, /has no MX record/, { services })).unanswered, undefined);
});

test("each DKIM CNAME is compared with what the stack wrote", async () => {
  const b = `CNAME ${keyName("b")}`;
  assert.match(await diagnose("dkim", { [b]: ["B.DKIM.amazonses.com"] }), /^ok: all 3/);
  assert.match(
    await diagnose("dkim", { [b]: undefined }),
    /^fail: b\..* has no CNAME \| publish CNAME b.dkim.amazonses.com there$/,
  );
  assert.match(await diagnose("dkim", { [b]: ["old.dkim.amazonses.com"] }), /^fail: .* points to old.* \| change/);
  assert.match(await diagnose("dkim", { [b]: ["b.dkim.amazonses.com.example.co.uk"] }), /zone's name added/);
  assert.match(await diagnose("dkim", { [b]: undefined, [`TXT ${keyName("b")}`]: ["b.dkim"] }), /is a TXT record/);
  assert.match(await diagnose("dkim", { [b]: "SERVFAIL" }), /^fail: cannot look up CNAME at b\..*SERVFAIL/);
  assert.match(await diagnose("dkim", { [b]: "REFUSED" }), /^fail: .* refused the query/);
});

test("a DKIM selector must have one usable key", async () => {
  const identity = { domain: DOMAIN, dkim: [{ name: keyName("mail") }] };
  const withKeys = (...records) => diagnose("dkim", { [`TXT ${keyName("mail")}`]: records }, identity);
  const [good, weak] = [1024, 512].map((modulusLength) =>
    generateKeyPairSync("rsa", { modulusLength }).publicKey.export({ type: "spki", format: "der" }).toString("base64"),
  );
  assert.match(await withKeys(`v=DKIM1; p=${good.slice(0, 99)}""${good.slice(99)}`), /^ok/);
  assert.match(await withKeys(`v=DKIM1; p=${good.slice(0, 99)}`, good.slice(99)), /^fail: .* cut short/);
  assert.match(await withKeys(`p=${weak}`), /^fail: .* has 512 bits/);
  assert.match(await withKeys(`k=rsa; k=rsa; p=${good}`), /^fail: .* has k= twice/);
  assert.match(await withKeys("v=DKIM1; p="), /^fail: .* revoked/);
  assert.match(await withKeys("p=", "p=AAAA"), /^fail: .* has 2 DKIM keys/);
  assert.match(await withKeys(), /^fail: .* has no DKIM key/);
  assert.match(await diagnose("dkim", {}, { domain: DOMAIN, dkim: [{ name: keyName("a") }] }), /^ok/);
  assert.match(await diagnose("dkim", {}, { domain: DOMAIN, dkim: [] }), /^skipped/);
});

test("the MAIL FROM domain needs exactly the MX of its SES region", async () => {
  const withMx = (hosts) => diagnose("mail-from", { [`MX ${BOUNCE}`]: hosts });
  assert.match(await withMx(undefined), /^fail: .* has no MX record/);
  assert.match(await withMx([SES_MX, "20 mx.other.test"]), /^fail: .* has 2 MX records/);
  assert.match(
    await withMx([SES_MX.replace("eu-west", "us-east")]),
    /^fail: .* is feedback-smtp.us-east-1.* \| .*eu-west-1/,
  );
});

test("the check takes the service's own identity, or another domain's keys", async () => {
  const check = { type: "mail-auth", resolver: zone.address };
  const services = { mailIdentity: async () => VIA_SES };
  zone.records = { ...SOUND };
  await assertPasses(check, { services });
  await assertPasses({ ...check, domain: DOMAIN, mailFromDomain: BOUNCE, sesRegion: "eu-west-1", dkimSelectors: "a" });
  await assertFails({ ...check, domain: "other.test" }, /^dmarc: other.test has no DMARC record.*\(publish/, {
    services,
  });
  delete zone.records[`CNAME ${keyName("c")}`];
  await assertFails(check, /^dkim: c\._domainkey\S+ has no CNAME/, { services });
  zone.records[OWN] = "hang";
  await assertFails(check, /^timed out .* while looking up the records of alerts/, { services, timeout: 200 });

  assert.match((await runCheck(check)).message, /could not run: no domain is known/);
  for (const address of ["127.0.0.1:0", "127.0.0.1:65536"]) {
    assert.match(refusalOf({ ...check, resolver: address }), /^resolver: expected a host/);
  }
});
