import assert from "node:assert/strict";
import { generateKeyPairSync } from "node:crypto";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { parse } from "yaml";
import { HELP } from "./keys.ts";
import { readConfig } from "./read.ts";
import { warnings } from "./rules.ts";

function read(own, stack = "staging", region = "us-east-1") {
  const entries = Object.entries({ domain: "example.com", ...own }).map(([key, value]) => [
    `watchpost:${key}`,
    typeof value === "string" ? value : JSON.stringify(value),
  ]);
  return readConfig({ project: "watchpost", stack, values: { "aws:region": region, ...Object.fromEntries(entries) } });
}

test("production sends as the base domain, and every other environment as a subdomain", () => {
  assert.equal(read({}, "production").domain, "example.com");
  assert.equal(read({}, "qa").domain, "qa.example.com");
  assert.equal(read({ environment: "production" }, "Prod_1").domain, "example.com");
});

test("domains are read as DNS and IAM will see them", () => {
  assert.equal(read({ domain: " Example.COM. " }).domain, "staging.example.com");
  assert.equal(read({ domain: "bücher.example" }).domain, "staging.xn--bcher-kva.example");
  assert.equal(read({ fromAddress: "Ops@Staging.Example.com" }).fromAddress, "Ops@staging.example.com");
  assert.deepEqual(read({ alarmEmails: "it's-down@Example.net" }).alarmEmails, ["it's-down@example.net"]);
});

test("addresses may be a YAML list or typed with commas", () => {
  for (const serverAddresses of ['["192.0.2.1","2001:db8::1"]', "192.0.2.1, 2001:db8::1,192.0.2.1"]) {
    assert.deepEqual(read({ serverAddresses }).server.addresses, ["192.0.2.1", "2001:db8::1"]);
  }
  assert.equal(read({ serverAddresses: "[]" }).server, undefined);
});

test("apexAlias false leaves the apex alone", () => {
  assert.equal(read({ serverAddresses: "192.0.2.1" }, "production").server.alias, "example.com");
  assert.equal(read({ serverAddresses: "192.0.2.1", apexAlias: "false" }, "production").server.alias, undefined);
});

test("a bad value is one problem that names its key and a command", () => {
  const bad = {
    domain: ["", "localhost", "https://example.com", "example.com/x", "*.example.com", "a..com", "192.0.2.1"],
    environment: ["My_Stack", "x".repeat(33)],
    zoneId: ["example.com"],
    serverAddresses: ["shop.example.com", "192.0.2.1/24", "192.0.2.256"],
    apexAlias: ["maybe"],
    fromAddress: ["alerts", "alerts@example.com", "Ops <ops@staging.example.com>"],
    mailFromSubdomain: ["bounce.example.com", ""],
    dkimZone: ["dkim"],
    dmarcPolicy: ["strict"],
    dmarcReportsTo: ["a@example.com; p=none", "mailto:a@example.com"],
    waitForVerification: ["10s"],
    verifiedRecipients: ["example.net"],
    alarmEmails: ["admin", "admin@example.net/x"],
    feedbackUrl: ["http://example.com/sns", "example.com", "https://user:password@example.com/sns"],
    inbound: ["example.com"],
    inboundDomain: ["replies", "replies.staging.example.com"],
    inboundExpiryDays: ["0", "30d", "1.5", "30"],
    accessKeys: ["", "0", "1,2,3", "new"],
    dns: ["cloudflare"],
    domian: ["example.com"],
  };
  for (const [key, values] of Object.entries(bad)) {
    for (const value of values) {
      const { problems } = read({ [key]: value });
      assert.equal(problems?.length, 1, `${key}: ${value}`);
      assert.match(problems[0], new RegExp(`^${key} .*pulumi config (set|rm) ${key}`));
    }
  }
});

test("the region must be set", () => {
  assert.match(read({}, "staging", "").problems[0], /^aws:region is not set/);
});

test("a report address is refused when there is no record to put it in", () => {
  assert.match(read({ dmarcPolicy: "existing", dmarcReportsTo: "a@example.com" }).problems[0], /has no effect/);
});

test("a fault inside a mapping, or between keys, is one problem that says where it is", () => {
  const server = { serverAddresses: "192.0.2.1" };
  const [europe, mailServer] = [{ continent: "EU", addresses: "192.0.2.2" }, { addresses: "192.0.2.25" }];
  const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));
  for (const [own, expected] of [
    [{ senderLimits: "strict" }, /^senderLimits: expected a mapping.*config set --path/],
    [{ senderLimits: { recipient: "a@example.com" } }, /^senderLimits: .*"recipient"/],
    [{ senderLimits: { recipients: [] } }, /^senderLimits.recipients: expected at least one/],
    [{ senderLimits: { recipients: "example.com" } }, /^senderLimits.recipients.0: expected an address/],
    [{ senderLimits: { recipients: "a@b?.com" } }, /^senderLimits.recipients.0: expected an address/],
    [{ senderLimits: { displayName: 'A "B"' } }, /^senderLimits.displayName: /],
    [{ senderLimits: { notAfter: "2030-01-01 12:00" } }, /^senderLimits.notAfter: expected a date/],
    [{ senderLimits: { notBefore: "2031-01-01", notAfter: "2030-01-01" } }, /must be earlier/],
    [{ senderLimits: { from: "*@staging.example.com, *@example.com" } }, /from has \*@example.com/],
    [{ senderLimits: { from: "alerts@staging.example.com" } }, /from would refuse every alert/],
    [{ senderLimits: { feedbackAddresses: "bounces@example.com" } }, /feedbackAddresses would refuse every alert/],
    [{ senderLimits: { actions: "SendEmail" } }, /actions would refuse every alert/],
    [{ delegates: { shop: { from: "shop@staging.example.com" } } }, /^delegates.shop: expected accounts/],
    [{ delegates: { shop: { accounts: 11122223333 } } }, /^delegates.shop.accounts.0: .*in quotes/],
    [{ delegates: { shop: { users: "*" } } }, /^delegates.shop.users.0: /],
    [{ delegates: { "my shop": { accounts: "111122223333" } } }, /^delegates.my shop: expected a name/],
    [
      { delegates: { login: { service: { name: "cognito-idp.amazonaws.com" } } } },
      /^delegates.login.service.sourceArn/,
    ],
    [{ delegates: { all: { accounts: many(300, (index) => 1e11 + index) } } }, /4 KB/],
    [{ delegates: Object.fromEntries(many(21, (index) => [index, { accounts: 1e11 }])) }, /SES allows 20/],
    [{ inbound: true, inboundDomain: "example.com" }, /^inboundDomain .*within staging.example.com/],
    [{ inbound: true, inboundDomain: "bounce.staging.example.com" }, /^inboundDomain .*no other MX/],
    [{ inbound: true, inboundDomain: "staging.example.com", mailServer }, /^inboundDomain .*no other MX/],
    [{ serverLocations: [europe] }, /^serverLocations has no effect while serverAddresses/],
    [{ ...server, serverLocations: [europe], dns: "external" }, /^serverLocations has no effect while dns/],
    [{ ...server, serverLocations: [europe, europe] }, /^serverLocations.1 repeats/],
    [{ ...server, serverLocations: [{ ...europe, country: "DE" }] }, /either a continent or a country/],
    [{ ...server, serverLocations: [{ ...europe, addresses: "2001:db8::2" }] }, /AAAA record, so serverAddresses/],
    [{ ...server, serverLocations: [{ country: "US", subdivision: "*", addresses: "192.0.2.2" }] }, /subdivision code/],
    [{ mailServer: { ...mailServer, dkimSelector: "_mail" } }, /^mailServer.dkimSelector: /],
    [{ txtRecords: { "@": 'say "hello"' } }, /^txtRecords.@.0: .*without quotes/],
    [{ txtRecords: { "@": ["v=spf1 mx ~all", "v=spf1 -all"] } }, /two SPF values/],
    [{ txtRecords: { bounce: "v=spf1 -all" } }, /two SPF values/],
    [{ txtRecords: { _dmarc: "v=DMARC1; p=none" } }, /use dmarcPolicy/],
    [{ txtRecords: { "example.com": "a" } }, /within staging.example.com/],
  ]) {
    const { problems } = read(own);
    assert.equal(problems?.length, 1, `${JSON.stringify(own)}: ${problems}`);
    assert.match(problems[0], expected);
  }
});

test("a private key given as the DKIM key is refused, and not repeated", () => {
  const { privateKey, publicKey } = generateKeyPairSync("ed25519");
  const withKey = (dkimPublicKey) => read({ mailServer: { addresses: "192.0.2.25", dkimPublicKey } });
  const pem = privateKey.export({ type: "pkcs8", format: "pem" });
  const [problem] = withKey(pem).problems;
  assert.match(problem, /^mailServer.dkimPublicKey: expected .* public key/);
  assert.ok(!problem.includes(pem.split("\n")[1]));

  const raw = Buffer.from(publicKey.export({ format: "jwk" }).x, "base64url").toString("base64");
  const { extraRecords } = withKey(publicKey.export({ type: "spki", format: "der" }).toString("base64"));
  assert.deepEqual(extraRecords.at(-1).values, [`v=DKIM1; k=ed25519; p=${raw}`]);
});

test("TXT values share one set however their name is written, and an SPF value replaces the mail server's", () => {
  const txtRecords = { "@": "one", "Staging.example.com.": ["v=spf1 mx -all", "two"], _acme: "three" };
  const { extraRecords } = read({ txtRecords, mailServer: { addresses: "192.0.2.25" } });
  assert.deepEqual(
    extraRecords.filter(({ type }) => type === "TXT"),
    [
      { name: "staging.example.com", type: "TXT", values: ["one", "v=spf1 mx -all", "two"] },
      { name: "_acme.staging.example.com", type: "TXT", values: ["three"] },
    ],
  );
});

test("limits are read as IAM will see them", () => {
  const senderLimits = {
    recipients: "Ops@Example.NET,*@*.example.org",
    notBefore: "2020-01-01",
    notAfter: "2030-06-01T14:00+02:00",
  };
  const { recipients, notBefore, notAfter } = read({ senderLimits }).senderLimits;
  assert.deepEqual(recipients, ["Ops@example.net", "*@*.example.org", "*@simulator.amazonses.com"]);
  assert.deepEqual([notBefore, notAfter], ["2020-01-01T00:00:00Z", "2030-06-01T12:00:00Z"]);
});

test("warns of a sender that will stop working, and of a region that may not receive", () => {
  const own = {
    alarmEmails: "a@example.net",
    inbound: true,
    senderLimits: { notBefore: "2998-01-01", notAfter: "2999-01-01" },
  };
  assert.match(warnings(read(own, "staging", "sa-east-1")).join(), /sa-east-1.*until 2998.*after 2999/);
  assert.deepEqual(warnings(read({ ...own, senderLimits: {} })), []);
});

test("the reference has every key, and its examples are valid", () => {
  const page = readFileSync(new URL("../../docs/reference/stack.md", import.meta.url), "utf8");
  for (const key of Object.keys(HELP)) assert.ok(page.includes(`\n| \`${key}\` `), key);
  const examples = [...page.matchAll(/```yaml\n(.*?)```/gs)].map(([, text]) =>
    parse(text.replaceAll("watchpost:", "")),
  );
  assert.ok(examples.length > 0);
  for (const { config } of examples) assert.equal(read(config, "production").problems, undefined);
});
