import assert from "node:assert/strict";
import { chmodSync, cpSync, existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { before, describe, test } from "node:test";
import { parse } from "yaml";
import { smtpPassword } from "../service/mail/smtp-password.ts";
import { ACCOUNT_ID } from "./support/pulumi-aws.ts";
import {
  assertOnly,
  assertOnlyFrom,
  assertOrder,
  iamAllows,
  policyOf,
  receiverVerdicts,
  recordsOf,
  resourceOf,
} from "./support/pulumi-judges.ts";
import { typingFaults } from "./support/pulumi-typings.ts";
import { cloneProject, filesOf, runPulumi, succeed } from "./support/pulumi.ts";

const STAGING = { stack: "staging", config: { serverAddresses: ["192.0.2.1"], dmarcReportsTo: "dmarc@example.net" } };
const PRODUCTION = {
  stack: "production",
  config: {
    "aws:region": "eu-west-1",
    serverAddresses: ["192.0.2.2", "2001:db8::2"],
    dmarcReportsTo: "d@example.com",
    alarmEmails: "admin@example.net",
  },
};
const DOMAINS = { staging: "staging.example.com", production: "example.com" };
const REGIONS = { staging: "us-east-1", production: "eu-west-1" };

const clusterSecretsOf = (run) => filesOf(run, "kubernetes");
const modeOf = (...path) => statSync(join(...path)).mode & 0o777;
const recordAt = (run, name, type) => recordsOf(run).find((record) => record.name === name && record.type === type);

// A run costs seconds, so most tests share these two.
const runs = {};
before(async () => {
  [runs.staging, runs.production] = await Promise.all([succeed(STAGING), succeed(PRODUCTION)]);
});

for (const [stack, domain] of Object.entries(DOMAINS)) {
  const region = REGIONS[stack];
  const own = (name) => resourceOf(runs[stack], `watchpost-${stack}-${name}`);

  describe(stack, () => {
    test("its mail passes SPF, DMARC, and DKIM with each of the three keys", async () => {
      assert.equal(resourceOf(runs[stack], "ses-identity").inputs.emailIdentity, domain);
      for (const key of [0, 1, 2]) {
        assert.deepEqual(await receiverVerdicts(runs[stack], { key }), { spf: "pass", dkim: "pass", dmarc: "pass" });
      }
    });

    test("DKIM and SPF each satisfy DMARC alone, and a forgery fails", async () => {
      const [run, ip] = [runs[stack], "203.0.113.9"];
      assert.deepEqual(await receiverVerdicts(run, { key: null }), { spf: "pass", dkim: "none", dmarc: "pass" });
      assert.deepEqual(await receiverVerdicts(run, { ip }), { spf: "softfail", dkim: "pass", dmarc: "pass" });
      assert.equal((await receiverVerdicts(run, { ip, key: null })).dmarc, "fail");
    });

    test("the sender can send raw mail as its own domain, and nothing else", async () => {
      const { policy } = resourceOf(runs[stack], `watchpost-${stack}-sender-policy`).inputs;
      const allows = ({
        from = `alerts@${domain}`,
        action = "ses:SendRawEmail",
        identity = domain,
        resource = `identity/${identity}`,
        at = region,
      }) =>
        iamAllows(policy, {
          action,
          resource: `arn:aws:ses:${at}:${ACCOUNT_ID}:${resource}`,
          context: { "ses:FromAddress": from },
        });
      const other = DOMAINS[stack === "staging" ? "production" : "staging"];

      assert.ok(await allows({ from: runs[stack].outputs.fromAddress }));
      assert.ok(await allows({ identity: "verified-in-the-sandbox@example.net" }));
      assert.ok(await allows({ resource: `configuration-set/${runs[stack].outputs.configurationSet}` }));
      for (const request of [
        { resource: "configuration-set/other" },
        { from: `alerts@${other}`, identity: other },
        { from: `alerts@${other}` },
        { from: `alerts@${domain}.example.net` },
        { from: `alerts@not${domain}` },
        { at: "us-west-2" },
        { action: "ses:SendEmail" },
        { action: "ses:DeleteEmailIdentity" },
      ]) {
        assert.equal(await allows(request), false, JSON.stringify(request));
      }
    });

    test("writes what the service reads, for the owner's eyes only", () => {
      const run = runs[stack];
      const dkim = recordsOf(run).filter(({ type }) => type === "CNAME");
      const { SES_DKIM_RECORDS, ALARM_EMAILS, ...files } = filesOf(run);
      assert.equal(ALARM_EMAILS, stack === "production" ? "admin@example.net" : undefined);
      assert.deepEqual(files, {
        "SES_USERNAME.secret": run.accessKey.id,
        "SES_PASSWORD.secret": smtpPassword(run.accessKey.secret, region),
        SES_REGION: region,
        SES_SMTP_HOST: `email-smtp.${region}.amazonaws.com`,
        SES_SMTP_PORT: "587",
        MAIL_FROM: `watchpost@${domain}`,
        SES_DOMAIN: domain,
        SES_MAIL_FROM_DOMAIN: `bounce.${domain}`,
        SES_CONFIGURATION_SET: resourceOf(run, "ses-identity").inputs.configurationSetName,
        "SES_SECRET_ACCESS_KEY.secret": run.accessKey.secret,
        SQS_QUEUE_URL: own("feedback-queue").outputs.url,
        SNS_TOPIC_ARN: own("feedback-topic").outputs.arn,
        ALARM_TOPIC_ARN: own("alarms-topic").outputs.arn,
        "READER_ACCESS_KEY_ID.secret": own("reader-key-1").outputs.id,
        "READER_SECRET_ACCESS_KEY.secret": own("reader-key-1").outputs.secret,
      });
      assert.deepEqual(
        new Set(JSON.parse(SES_DKIM_RECORDS)),
        new Set(dkim.map(({ name, records }) => ({ name, value: records[0] }))),
      );
      assert.equal(modeOf(run.secretsDir, "aws"), 0o700);
      for (const name of Object.keys(filesOf(run))) assert.equal(modeOf(run.secretsDir, "aws", name), 0o600, name);
    });

    test("credentials are secret wherever they are stored, and never logged", () => {
      const { resources, outputs, secretOutputs, accessKey, log } = runs[stack];
      const password = smtpPassword(accessKey.secret, region);
      assert.equal(outputs.smtpPassword, password);
      assert.deepEqual(secretOutputs.toSorted(), ["adminToken", "smtpPassword", "smtpUsername"]);
      const inTheOpen = (values, secret) => Object.entries(values).filter(([key]) => !secret.includes(key));
      const visible = JSON.stringify([
        log,
        inTheOpen(outputs, secretOutputs),
        resources.map((r) => [inTheOpen(r.inputs, r.secretInputs), inTheOpen(r.outputs, r.secretOutputs)]),
      ]);
      const others = [own("reader-key-1").outputs.secret, ...Object.values(clusterSecretsOf(runs[stack]))];
      for (const secret of [password, accessKey.secret, ...others]) assert.ok(!visible.includes(secret));
    });

    test("only this stack's configuration set can publish, and only its topic can fill the queues", async () => {
      const topic = own("feedback-topic").outputs.arn;
      await assertOnlyFrom(own("feedback-topic-policy").inputs.policy, {
        service: "ses.amazonaws.com",
        sources: [own("feedback-set").outputs.arn],
        action: "sns:Publish",
        resource: topic,
      });
      for (const queue of ["feedback-queue", "feedback-dead-letters"]) {
        const { policy, queueUrl } = own(`${queue}-policy`).inputs;
        const { url, arn: resource } = own(queue).outputs;
        assert.equal(queueUrl, url);
        await assertOnlyFrom(policy, {
          service: "sns.amazonaws.com",
          sources: [topic],
          action: "sqs:SendMessage",
          resource,
        });
      }
    });

    test("events go from the identity's default set to the queue, and what fails is kept", () => {
      const { configurationSetName, eventDestination } = own("feedback-events").inputs;
      const [queue, dead, subscription] = ["queue", "dead-letters", "subscription"].map(
        (name) => own(`feedback-${name}`).outputs,
      );
      assert.equal(configurationSetName, resourceOf(runs[stack], "ses-identity").inputs.configurationSetName);
      assert.equal(eventDestination.enabled, true);
      for (const type of ["BOUNCE", "COMPLAINT", "DELIVERY"])
        assert.ok(eventDestination.matchingEventTypes.includes(type));
      assert.deepEqual(
        [subscription.topic, subscription.endpoint],
        [eventDestination.snsDestination.topicArn, queue.arn],
      );
      for (const { redrivePolicy } of [queue, subscription])
        assert.equal(JSON.parse(redrivePolicy).deadLetterTargetArn, dead.arn);
      assert.ok(dead.messageRetentionSeconds > queue.messageRetentionSeconds);
      assert.ok(queue.sqsManagedSseEnabled && dead.sqsManagedSseEnabled);
    });

    test("the reader can work its own queue and look at the account, and cannot send", async () => {
      const [queue, dead] = [own("feedback-queue").outputs.arn, own("feedback-dead-letters").outputs.arn];
      const identity = runs[stack].outputs.identityArn;
      const onAccount = (action) => ({ action: `ses:${action}`, resource: "*" });
      const context = { "aws:RequestedRegion": region, "ses:FromAddress": `watchpost@${domain}` };
      await assertOnly(
        (request) => iamAllows(own("reader-policy").inputs.policy, request),
        { action: "sqs:ReceiveMessage", resource: queue, context },
        {
          allowed: [
            ...["DeleteMessage", "GetQueueAttributes"].map((name) => ({
              action: `sqs:${name}`,
            })),
            ...["GetAccount", "GetSuppressedDestination", "DeleteSuppressedDestination"].map(onAccount),
            { action: "sqs:GetQueueAttributes", resource: dead },
            { action: "ses:GetEmailIdentity", resource: identity },
          ],
          denied: [
            ...["SendRawEmail", "SendEmail", "DeleteEmailIdentity"].map((name) => ({
              action: `ses:${name}`,
              resource: identity,
            })),
            { action: "sqs:SendMessage" },
            { action: "sqs:PurgeQueue" },
            { action: "sqs:DeleteMessage", resource: dead },
            { resource: queue.replace(stack, "other") },
            { action: "s3:GetObject", resource: "arn:aws:s3:::bucket/inbound/mail" },
            onAccount("PutSuppressedDestination"),
            { ...onAccount("DeleteSuppressedDestination"), context: { "aws:RequestedRegion": "us-west-2" } },
          ],
        },
      );
    });

    test("every input is in the provider's typings", () => {
      assert.deepEqual(runs[stack].resources.flatMap(typingFaults), []);
    });

    test("regional resources and the bounce MX are in the password's region", () => {
      const regional = runs[stack].resources.filter(({ type }) => /^aws:(?!iam|route53)/.test(type));
      assert.deepEqual(new Set(regional.map(({ inputs }) => inputs.region)), new Set([region]));
      assert.deepEqual(
        recordsOf(runs[stack]).flatMap(({ name, type, records }) => (type === "MX" ? [name, ...records] : [])),
        [`bounce.${domain}`, `10 feedback-smtp.${region}.amazonses.com`],
      );
    });

    test("no record may overwrite another, or takes the domain's own TXT or MX", () => {
      for (const record of recordsOf(runs[stack])) {
        assert.equal(record.allowOverwrite, false, record.name);
        assert.ok(record.name !== domain || ["A", "AAAA"].includes(record.type), record.type);
        assert.equal(record.geolocationRoutingPolicies, undefined);
        assert.doesNotMatch(record.name, /_.*\._domainkey\./, "a DKIM selector has no underscore");
      }
    });
  });
}

test("the SPF judge rejects a bare `mail`, as published recipes have it", async () => {
  const records = recordsOf(runs.staging).map((record) => ({
    ...record,
    records: record.records.map((value) => value.replace("~all", "mail -all")),
  }));
  assert.equal((await receiverVerdicts(runs.staging, { records })).spf, "permerror");
});

test("the policy judge catches a topic that any account's SES can publish to, as a published recipe has it", async () => {
  const { topicArn } = runs.staging.outputs;
  const policy = JSON.parse(policyOf(runs.staging, "watchpost-staging-feedback-topic-policy"));
  const sources = policy.Statement[0].Condition.ArnEquals["aws:SourceArn"];
  policy.Statement[0].Condition = { StringLike: { "AWS:SourceArn": "arn:aws:ses:*" } };
  const publishing = { service: "ses.amazonaws.com", sources, action: "sns:Publish", resource: topicArn };
  await assert.rejects(assertOnlyFrom(JSON.stringify(policy), publishing), /denies .*999999999999/);
});

test("the typings judge catches an input that is misspelt, missing or of the wrong type", () => {
  const { type, inputs } = resourceOf(runs.staging, "watchpost-staging-feedback-events");
  const eventDestination = { enabled: "yes", snsDestination: { topicArn: "arn", topic: "arn" } };
  assert.deepEqual(typingFaults({ type, name: "x", inputs: { ...inputs, eventDestination } }), [
    "x.eventDestination.matchingEventTypes is missing",
    "x.eventDestination.enabled is not a boolean",
    "x.eventDestination.snsDestination.topic is unknown",
  ]);
});

test("alarms watch the real queues, and only they can reach the admin's topic", async () => {
  const own = (name) => resourceOf(runs.production, `watchpost-production-${name}`).outputs;
  const [topic, queue] = [own("alarms-topic").arn, { QueueName: own("feedback-queue").name }];
  const alarms = ["bounce-rate", "complaint-rate", "dead-letters", "backlog", "unread"].map((name) =>
    own(`alarms-${name}`),
  );
  const [bounces, complaints, dead, backlog, unread] = alarms;
  assert.ok(bounces.metricName === "Reputation.BounceRate" && bounces.threshold < 0.05, "before AWS's review");
  assert.ok(complaints.metricName === "Reputation.ComplaintRate" && complaints.threshold < 0.001);
  assert.deepEqual(dead.dimensions, { QueueName: own("feedback-dead-letters").name });
  assert.deepEqual([backlog.dimensions, unread.metricQueries[0].metric.dimensions], [queue, queue]);
  assert.equal(unread.treatMissingData, "breaching", "an idle queue reports nothing at all");
  for (const { alarmActions } of alarms) assert.deepEqual(alarmActions, [topic]);

  const subscription = own("alarms-to-admin@example.net");
  assert.deepEqual(
    [subscription.topic, subscription.protocol, subscription.endpoint],
    [topic, "email", "admin@example.net"],
  );
  await assertOnlyFrom(own("alarms-topic-policy").policy, {
    service: "cloudwatch.amazonaws.com",
    sources: alarms.map(({ name }) => `arn:aws:cloudwatch:eu-west-1:${ACCOUNT_ID}:alarm:${name}`),
    action: "sns:Publish",
    resource: topic,
  });
});

test("the kustomization lists every file, with a token and a password of the stack's own", () => {
  const { secretsDir, outputs } = runs.staging;
  const [aws, ...others] = parse(readFileSync(join(secretsDir, "kustomization.yaml"), "utf8")).secretGenerator;
  assert.equal(aws.name, "watchpost-aws");
  assert.deepEqual(
    aws.files.toSorted(),
    Object.keys(filesOf(runs.staging))
      .map((name) => `aws/${name}`)
      .toSorted(),
  );
  const generated = others.map(({ name, files: [file] }) => {
    const [key, path] = file.split("=");
    assert.equal(modeOf(secretsDir, path), 0o600);
    return [name, key, readFileSync(join(secretsDir, path), "utf8")];
  });
  assert.deepEqual(generated, [
    ["watchpost-admin", "WATCHPOST_TOKEN", outputs.adminToken],
    ["watchpost-database", "POSTGRES_PASSWORD", resourceOf(runs.staging, "database-password").outputs.output],
  ]);
  const all = Object.values(runs).flatMap((run) => Object.values(clusterSecretsOf(run)));
  assert.equal(new Set(all).size, 4);
  for (const secret of all) assert.match(secret, /^[0-9a-f]{48}$/);
});

test("each environment has its own address records, and only production aliases the apex", () => {
  assert.deepEqual(recordAt(runs.staging, "staging.example.com", "A").records, ["192.0.2.1"]);
  assert.equal(recordAt(runs.staging, "staging.example.com", "AAAA"), undefined);
  assert.ok(recordsOf(runs.staging).every(({ name }) => name.endsWith("staging.example.com")));
  for (const [type, address] of Object.entries({ A: "192.0.2.2", AAAA: "2001:db8::2" })) {
    assert.deepEqual(recordAt(runs.production, "production.example.com", type).records, [address]);
    assert.equal(recordAt(runs.production, "example.com", type).aliases[0].name, "production.example.com");
  }
});

test("resources wait for what they need", () => {
  const feedback = "watchpost-production-feedback";
  assertOrder(runs.production, [
    ["server-a-alias", "server-a"],
    ["server-aaaa", "server-a-alias"],
    ["server-aaaa-alias", "server-aaaa"],
    ["ses-mail-from", "ses-identity"],
    ["ses-mail-from", "ses-mail-from-mx"],
    ["watchpost-production-sender-key-1", "watchpost-production-sender-policy"],
    [`${feedback}-subscription`, `${feedback}-queue-policy`],
    [`${feedback}-events`, `${feedback}-topic-policy`],
    [`${feedback}-events`, `${feedback}-subscription`],
    ["ses-identity", `${feedback}-events`],
    ["watchpost-production-alarms-unread", "watchpost-production-alarms-topic-policy"],
  ]);
});

test("names never change, since a new name replaces a deployed resource", () => {
  const prefix = "watchpost-production";
  const user = { "iam/user:User": "user", "iam/userPolicy:UserPolicy": "policy", "iam/accessKey:AccessKey": "key-1" };
  const topic = { "sns/topic:Topic": "topic", "sns/topicPolicy:TopicPolicy": "topic-policy" };
  const components = [
    ["ServerRecords", "server", { "route53/record:Record": "a a-alias aaaa aaaa-alias" }],
    [
      "MailIdentity",
      "ses",
      {
        "route53/record:Record": "dkim-1 dkim-2 dkim-3 dmarc mail-from-mx mail-from-spf",
        "sesv2/emailIdentity:EmailIdentity": "identity",
        "sesv2/emailIdentityMailFromAttributes:EmailIdentityMailFromAttributes": "mail-from",
      },
    ],
    ["SmtpSender", `${prefix}-sender`, user],
    ["FeedbackReader", `${prefix}-reader`, user],
    [
      "MailFeedback",
      `${prefix}-feedback`,
      {
        ...topic,
        "sesv2/configurationSet:ConfigurationSet": "set",
        "sesv2/configurationSetEventDestination:ConfigurationSetEventDestination": "events",
        "sns/topicSubscription:TopicSubscription": "subscription",
        "sqs/queue:Queue": "queue dead-letters",
        "sqs/queuePolicy:QueuePolicy": "queue-policy dead-letters-policy",
      },
    ],
    [
      "MailAlarms",
      `${prefix}-alarms`,
      {
        ...topic,
        "sns/topicSubscription:TopicSubscription": "to-admin@example.net",
        "cloudwatch/metricAlarm:MetricAlarm": "bounce-rate complaint-rate dead-letters backlog unread",
      },
    ],
  ];
  const expected = components.flatMap(([component, parent, children]) =>
    Object.entries(children).flatMap(([type, names]) =>
      names.split(" ").map((name) => `watchpost:index:${component}$aws:${type}::${parent}-${name}`),
    ),
  );
  expected.push("pulumi:index:Stash::home", "pulumi:index:Stash::admin-token", "pulumi:index:Stash::database-password");
  const urns = runs.production.resources.filter(({ custom }) => custom).map(({ urn }) => urn.split("::watchpost::")[1]);
  assert.deepEqual(urns.toSorted(), expected.toSorted());
});

test("warns when another domain must agree to receive DMARC reports, and when alarms go to nobody", () => {
  assert.match(runs.staging.warnings.join(), /staging\.example\.com\._report\._dmarc\.example\.net/);
  assert.match(runs.staging.warnings.join(), /set alarmEmails/);
  assert.deepEqual(runs.production.warnings, []);
});

describe("later runs", { concurrency: 2 }, () => {
  test("a preview writes nothing even when the credentials are known", async () => {
    const run = await succeed({ ...STAGING, preview: true, state: runs.staging.state });
    assert.equal(run.outputs.smtpPassword, runs.staging.outputs.smtpPassword);
    assert.ok(!existsSync(join(run.root, "secrets")));
  });

  test("a new region replaces the files, with a new password", async () => {
    const root = cloneProject();
    cpSync(runs.production.secretsDir, join(root, "secrets/production"), { recursive: true });
    const password = join(root, "secrets/production/aws/SES_PASSWORD.secret");
    chmodSync(password, 0o644);
    const { ino } = statSync(password);
    const config = {
      "aws:region": "ap-northeast-3",
      confirmMove: "example.com@ap-northeast-3",
      dmarcPolicy: "existing",
    };
    const records = [{ name: "_dmarc.example.com.", type: "CNAME" }];
    const moved = await succeed({ stack: "production", config, records, state: runs.production.state, root });
    assert.equal(readFileSync(password, "utf8"), smtpPassword(runs.production.accessKey.secret, "ap-northeast-3"));
    assert.equal(modeOf(password), 0o600);
    assert.notEqual(statSync(password).ino, ino, "replaced by a rename, not rewritten in place");
    assert.match(filesOf(moved).SES_DKIM_RECORDS, /\.dkim\.ap-northeast-3\.amazonses\.com/);
    assert.deepEqual(new Set(recordsOf(moved).map(({ type }) => type)), new Set(["CNAME", "MX", "TXT"]));
    assert.equal(recordAt(moved, "_dmarc.example.com", "TXT"), undefined);
  });
});

describe("failures", { concurrency: 2 }, () => {
  test("bad config stops before any resource, with every key and its fix", async () => {
    const { exitCode, resources, error } = await runPulumi({
      config: { domain: undefined, "aws:region": "eu-south-1" },
    });
    assert.notEqual(exitCode, 0);
    assert.deepEqual(resources, []);
    assert.doesNotMatch(error, /^\s+at /m, "no stack trace");
    assert.match(error, /domain is not set.*pulumi config set domain /);
    assert.match(error, /aws:region is "eu-south-1".*SMTP endpoint.*pulumi config set aws:region /);
  });

  test("an update that cannot write its files fails, and says what to do", async () => {
    const root = cloneProject();
    writeFileSync(join(root, "secrets"), "");
    const run = await runPulumi({ root });
    assert.notEqual(run.exitCode, 0);
    assert.match(run.error, /Cannot write .*secrets.staging.*pulumi up again/);
  });
});
