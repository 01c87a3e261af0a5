// The stack's optional parts. stack.test.ts covers what every stack has.
import assert from "node:assert/strict";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { before, describe, test } from "node:test";
import { readAwsSettings } from "../service/mail/aws/settings.ts";
import { readMailSettings } from "../service/mail/settings.ts";
import { ACCOUNT_ID, ZONE_ID } from "./support/pulumi-aws.ts";
import {
  assertOnly,
  assertOnlyFrom,
  assertOrder,
  asTxt,
  DKIM_PUBLIC_KEY,
  iamAllows,
  policyOf,
  receiverVerdicts,
  recordsOf,
  resourceAllows,
  resourceOf,
} from "./support/pulumi-judges.ts";
import { typingFaults } from "./support/pulumi-typings.ts";
import { filesOf, succeed } from "./support/pulumi.ts";

const PREFIX = "watchpost-production";
const MAIL_SERVER = { addresses: ["192.0.2.25"], dkimPublicKey: DKIM_PUBLIC_KEY };
const EVERYTHING = {
  stack: "production",
  config: {
    inbound: true,
    inboundExpiryDays: 14,
    feedbackUrl: "https://watchpost.example.com/sns",
    waitForVerification: true,
    verifiedRecipients: ["ops@example.net", "ops@example.com"],
    senderLimits: {
      from: ["watchpost@example.com", "alerts+*@example.com"],
      displayName: "Watchpost, Inc.",
      recipients: ["*@example.net"],
      feedbackAddresses: ["*@example.com"],
      notBefore: "2020-01-01",
      notAfter: "2999-01-01",
    },
    delegates: { shop: { accounts: [111122223333] } },
    serverAddresses: ["192.0.2.1"],
    serverLocations: [
      { continent: "NA", addresses: ["192.0.2.2"] },
      { country: "NA", addresses: ["192.0.2.3"] },
    ],
    mailServer: MAIL_SERVER,
    txtRecords: { "@": ["site-verification=one", "site-verification=two"], bounce: "note" },
  },
};

let run;
before(async () => (run = await succeed(EVERYTHING)));

const own = (name) => resourceOf(run, `${PREFIX}-${name}`);
const setsAt = (name, type) => recordsOf(run).filter((record) => record.name === name && record.type === type);
const ruleArn = (set, rule) => `arn:aws:ses:us-east-1:${ACCOUNT_ID}:receipt-rule-set/${set}:receipt-rule/${rule}`;

test("every input is in the provider's typings", () => {
  assert.deepEqual(run.resources.flatMap(typingFaults), []);
});

test("the service reads all that was written", async () => {
  const from = { secretsDir: run.secretsDir, env: {} };
  const [aws, mail] = [await readAwsSettings(from), await readMailSettings(from)];
  assert.deepEqual(aws.inbound, { domain: "inbound.example.com", bucket: own("inbound-mail").outputs.bucket });
  assert.deepEqual([aws.queueUrl, aws.topics], [run.outputs.queueUrl, [run.outputs.topicArn]]);
  assert.deepEqual(
    [aws.sender.accessKeyId, aws.reader.accessKeyId],
    [run.accessKey.id, own("reader-key-1").outputs.id],
  );
  assert.deepEqual(mail.from, { name: "Watchpost, Inc.", address: "watchpost@example.com" });
});

test("each of the sender's limits holds, and the service can still test its own mail path", async () => {
  const context = {
    "ses:FromAddress": "watchpost@example.com",
    "ses:FromDisplayName": "Watchpost, Inc.",
    "ses:Recipients": ["ops@example.net"],
    "aws:CurrentTime": "2030-01-01T00:00:00Z",
  };
  const each = (pairs) => pairs.map(([key, value]) => ({ context: { [key]: value } }));
  await assertOnly(
    (request) => iamAllows(own("sender-policy").inputs.policy, request),
    { action: "ses:SendRawEmail", resource: run.outputs.identityArn, context },
    {
      allowed: each([
        ["ses:FromAddress", "alerts+db@example.com"],
        ["ses:Recipients", ["success@simulator.amazonses.com", "ping+token@inbound.example.com"]],
        ["ses:FeedbackAddress", "watchpost@example.com"],
      ]),
      denied: each([
        ["ses:FromAddress", "billing@example.com"],
        ["ses:FromDisplayName", "Billing"],
        ["ses:Recipients", ["ops@example.net", "someone@example.org"]],
        ["ses:FeedbackAddress", "someone@example.org"],
        ["aws:CurrentTime", "2019-12-31T23:59:59Z"],
        ["aws:CurrentTime", "2999-01-01T00:00:01Z"],
      ]),
    },
  );
});

test("a delegate gets a policy on the identity, which then has no default set, while the service names its own", async () => {
  await assertOnly(
    (request) => resourceAllows(policyOf(run, "ses-delegate-shop"), request),
    {
      principal: "arn:aws:iam::111122223333:user/shop",
      action: "ses:SendEmail",
      resource: run.outputs.identityArn,
      context: { "ses:FromAddress": "shop@example.com" },
    },
    { denied: [{ principal: "arn:aws:iam::999999999999:user/shop" }] },
  );
  assert.equal(resourceOf(run, "ses-identity").inputs.configurationSetName, undefined);
  assert.equal(filesOf(run).SES_CONFIGURATION_SET, own("feedback-set").inputs.configurationSetName);
});

test("the HTTPS endpoint gets signed envelopes from the same topic", () => {
  const { topic, protocol, endpoint, rawMessageDelivery } = own("feedback-https").inputs;
  assert.deepEqual([topic, protocol, endpoint], [run.outputs.topicArn, "https", EVERYTHING.config.feedbackUrl]);
  assert.ok(!rawMessageDelivery);
});

test("verification waits for the DKIM records, for minutes, and only outside recipients get an identity", () => {
  assertOrder(
    run,
    [1, 2, 3].map((number) => ["ses-verified", `ses-dkim-${number}`]),
  );
  assert.equal(resourceOf(run, "ses-verified").createTimeout, "45m");
  const identities = run.resources.filter(({ type }) => type.endsWith(":EmailIdentity"));
  assert.deepEqual(identities.map(({ inputs }) => inputs.emailIdentity).toSorted(), ["example.com", "ops@example.net"]);
});

describe("receiving", () => {
  test("takes a subdomain of its own, through a rule that is on and scans", () => {
    assert.deepEqual(setsAt("inbound.example.com", "MX")[0].records, ["10 inbound-smtp.us-east-1.amazonaws.com"]);
    const { recipients, enabled, scanEnabled, s3Actions } = own("inbound-rule").inputs;
    assert.deepEqual([recipients, enabled, scanEnabled], [["inbound.example.com"], true, true]);
    assert.deepEqual(
      [s3Actions[0].bucketName, s3Actions[0].topicArn],
      [run.outputs.inboundBucket, run.outputs.topicArn],
    );
  });

  test("only that rule can store and announce mail, and the reader can only fetch it", async () => {
    const { ruleSetName, name, s3Actions } = own("inbound-rule").inputs;
    const bucket = own("inbound-mail").outputs.arn;
    const resource = `${bucket}/${s3Actions[0].objectKeyPrefix}message`;
    const fromRule = { service: "ses.amazonaws.com", sources: [ruleArn(ruleSetName, name)] };
    const { policy } = own("inbound-mail-policy").inputs;
    await assertOnlyFrom(policy, { ...fromRule, action: "s3:PutObject", resource });
    await assertOnlyFrom(own("feedback-topic-policy").inputs.policy, {
      ...fromRule,
      action: "sns:Publish",
      resource: run.outputs.topicArn,
    });
    await assertOnly(
      (request) => iamAllows(own("reader-policy").inputs.policy, request),
      { action: "s3:GetObject", resource },
      {
        allowed: [{ action: "s3:ListBucket", resource: bucket }],
        denied: [{ action: "s3:PutObject" }, { action: "s3:DeleteObject" }, { resource: `${bucket}/other` }],
      },
    );
    await assertOnly(
      (request) => resourceAllows(policy, request),
      {
        principal: run.outputs.readerArn,
        action: "s3:GetObject",
        resource,
        context: { "aws:SecureTransport": "true" },
      },
      { denied: [{ context: { "aws:SecureTransport": "false" } }] },
    );
  });

  test("the bucket is private and encrypted, and its mail expires", () => {
    const blocks = Object.values(own("inbound-mail-private").inputs).filter((value) => value === true);
    assert.equal(blocks.length, 4);
    assert.equal(
      own("inbound-mail-encryption").inputs.rules[0].applyServerSideEncryptionByDefault.sseAlgorithm,
      "AES256",
    );
    const [{ status, filter, expiration }] = own("inbound-mail-expiry").inputs.rules;
    const { objectKeyPrefix } = own("inbound-rule").inputs.s3Actions[0];
    assert.deepEqual([status, filter.prefix, expiration.days], ["Enabled", objectKeyPrefix, 14]);
  });

  test("the rule waits for what SES tests, and for an MX that is ours", () => {
    const needs = ["inbound-mail-policy", "feedback-topic-policy", "inbound-rule-set-active", "inbound-mx"];
    const pairs = needs.map((name) => [`${PREFIX}-inbound-rule`, `${PREFIX}-${name}`]);
    assertOrder(run, [...pairs, [`${PREFIX}-inbound`, "ses-identity"]]);
  });

  test("the first stack's rule set outlives it", () => {
    assert.ok(own("inbound-rule-set").retainOnDelete && own("inbound-rule-set-active").retainOnDelete);
  });
});

describe("records", () => {
  test("the mail server gets the domain's mail, and its own passes SPF, DKIM and DMARC as SES's still does", async () => {
    assert.deepEqual(setsAt("example.com", "MX")[0].records, ["10 mail.example.com"]);
    assert.deepEqual(setsAt("mail.example.com", "MX"), []);
    const passes = { spf: "pass", dkim: "pass", dmarc: "pass" };
    const message = { ip: "192.0.2.25", selector: "mail", sender: "someone@example.com" };
    assert.deepEqual(await receiverVerdicts(run, message), passes);
    assert.deepEqual(await receiverVerdicts(run), passes);
    assert.equal((await receiverVerdicts(run, { ...message, ip: "192.0.2.26", key: null })).dmarc, "fail");
  });

  test("TXT values at one name are one set", () => {
    assert.deepEqual(
      setsAt("example.com", "TXT").map(({ records }) => records.length),
      [3],
    );
    assert.deepEqual(
      setsAt("bounce.example.com", "TXT").map(({ records }) => records.at(-1)),
      ["note"],
    );
  });

  test("each place has its addresses, and everywhere else is country * alone", () => {
    const sets = setsAt("production.example.com", "A");
    assert.deepEqual(
      Object.fromEntries(sets.map(({ records, geolocationRoutingPolicies }) => [records, geolocationRoutingPolicies])),
      { "192.0.2.1": [{ country: "*" }], "192.0.2.2": [{ continent: "NA" }], "192.0.2.3": [{ country: "NA" }] },
    );
    assert.equal(new Set(sets.map(({ setIdentifier }) => setIdentifier)).size, 3);
  });
});

describe("other runs", { concurrency: 2 }, () => {
  test("a first preview shows every resource and writes nothing", async () => {
    const preview = await succeed({ ...EVERYTHING, preview: true });
    assert.deepEqual(Object.keys(preview.state).toSorted(), Object.keys(run.state).toSorted());
    assert.ok(!existsSync(join(preview.root, "secrets")));
  });

  test("a rotation from a fresh clone keeps the old keys until they are dropped, and a feature's files go with it", async () => {
    const keysOf = ({ resources }) =>
      resources.filter(({ type }) => type.endsWith(":AccessKey")).map(({ outputs }) => outputs.id);
    const inUse = (later) => ["SES_USERNAME.secret", "READER_ACCESS_KEY_ID.secret"].map((name) => filesOf(later)[name]);
    const both = await succeed({ stack: "production", state: run.state, config: { inbound: true, accessKeys: "2,1" } });
    assert.deepEqual(Object.keys(filesOf(both)), Object.keys(filesOf(run)));
    const fresh = inUse(both);
    assert.deepEqual(keysOf(both).toSorted(), [...keysOf(run), ...fresh].toSorted());
    assert.equal(
      filesOf(both)["SES_SECRET_ACCESS_KEY.secret"],
      resourceOf(both, `${PREFIX}-sender-key-2`).outputs.secret,
    );

    writeFileSync(join(both.secretsDir, "aws/notes"), "mine");
    const done = await succeed({ stack: "production", state: both.state, root: both.root, config: { accessKeys: 2 } });
    assert.deepEqual(keysOf(done).toSorted(), fresh.toSorted());
    assert.deepEqual(inUse(done), fresh);
    assert.deepEqual(filesOf(done, "kubernetes"), filesOf(run, "kubernetes"));
    assert.doesNotMatch(
      Object.keys(filesOf(done)) + readFileSync(join(done.secretsDir, "kustomization.yaml")),
      /INBOUND/,
    );
    assert.equal(filesOf(done).notes, "mine");
  });

  test("a second stack joins the active rule set, and can have a zone of its own", async () => {
    const config = { inbound: true, dns: "create", zoneId: ZONE_ID };
    const staging = await succeed({ config, activeRuleSet: "theirs" });
    assert.ok(!staging.resources.some(({ type }) => type.endsWith("ReceiptRuleSet")));
    const { ruleSetName, name } = resourceOf(staging, "watchpost-staging-inbound-rule").inputs;
    assert.equal(ruleSetName, "theirs");
    assert.notEqual(name, own("inbound-rule").inputs.name);
    assert.ok(policyOf(staging, "watchpost-staging-inbound-mail-policy").includes(`"${ruleArn("theirs", name)}"`));

    const { inputs, outputs, retainOnDelete } = resourceOf(staging, "zone");
    assert.deepEqual(
      [inputs.name, retainOnDelete, staging.outputs.nameServers],
      ["staging.example.com", true, outputs.nameServers],
    );
    const elsewhere = recordsOf(staging).filter(({ zoneId }) => zoneId !== outputs.zoneId);
    assert.deepEqual(
      elsewhere.map((record) => [record.zoneId, record.name, record.type, record.records]),
      [[ZONE_ID, "staging.example.com", "NS", outputs.nameServers]],
    );
    assert.deepEqual(staging.resources.flatMap(typingFaults), []);
  });

  test("with DNS elsewhere, Route 53 is left alone and the output has all that a receiver needs", async () => {
    const config = { dns: "external", inbound: true, serverAddresses: "192.0.2.1", mailServer: MAIL_SERVER };
    const external = await succeed({ stack: "production", config, zone: { name: "not-ours.example" } });
    assert.ok(!external.resources.some(({ type }) => type.startsWith("aws:route53")));
    const { dnsRecords } = external.outputs;
    const published = dnsRecords.map(({ name, type }) => `${type} ${name}`);
    for (const set of ["MX inbound.example.com", "MX bounce.example.com", "A example.com"])
      assert.ok(published.includes(set), set);

    const records = dnsRecords.map(({ name, type, values }) => ({ name, type, records: values.map(asTxt) }));
    for (const message of [{}, { ip: "192.0.2.25", selector: "mail", sender: "someone@example.com" }]) {
      assert.deepEqual(await receiverVerdicts(external, { ...message, records }), {
        spf: "pass",
        dkim: "pass",
        dmarc: "pass",
      });
    }
  });
});
