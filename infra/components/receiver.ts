import { getCallerIdentityOutput } from "@pulumi/aws/getCallerIdentity.js";
import * as s3 from "@pulumi/aws/s3/index.js";
import * as ses from "@pulumi/aws/ses/index.js";
import * as pulumi from "@pulumi/pulumi";
import { messageOf } from "../../service/base/errors.ts";
import { publishRecord } from "./dns.ts";
import { nameFor, type ReceiptRule, receiptRuleArn } from "./names.ts";
import { bucketPolicy, INBOUND_PREFIX } from "./policies.ts";
import type { DnsRecord } from "./records.ts";

/** The same for every stack: of two that start at once, one fails to create it, and neither displaces the other. */
const SHARED_RULE_SET = "watchpost";

/** SES obeys one rule set in each account and region. A stack joins the active one, whoever made it. */
export async function planReceiptRule(
  { domain, region }: { domain: string; region: string },
  opts?: pulumi.InvokeOptions,
): Promise<ReceiptRule> {
  const active = await ses.getActiveReceiptRuleSet({ region }, opts).catch((error: unknown) => {
    if (/empty result|couldn't find resource/i.test(messageOf(error))) return undefined;
    // To go on as if there were none could switch off someone else's mail.
    throw new pulumi.RunError(
      `Cannot tell which receipt rule set is active in ${region}: ${messageOf(error)}\n` +
        "Receiving needs a region in which SES receives mail, and ses:DescribeActiveReceiptRuleSet.",
    );
  });
  return { name: nameFor(domain), ruleSet: active?.ruleSetName || SHARED_RULE_SET, isNewSet: !active?.ruleSetName };
}

export interface MailReceiverArgs {
  /** All mail for this domain comes here. It must be a verified identity, or a subdomain of one. */
  domain: string;
  region: string;
  /** Leave it out to publish `records` yourself. */
  zoneId?: pulumi.Input<string>;
  /** From `planReceiptRule`. */
  rule: ReceiptRule;
  /** The topic of a `MailFeedback` that was given the same rule. */
  topicArn: pulumi.Input<string>;
  /** How long a message is kept. Default: 30. */
  expiryDays?: number;
}

/** Receives a domain's mail into a private bucket, and announces each message on a topic. */
export class MailReceiver extends pulumi.ComponentResource {
  readonly bucket: s3.Bucket;
  readonly records: DnsRecord[];

  constructor(name: string, args: MailReceiverArgs, opts?: pulumi.ComponentResourceOptions) {
    super("watchpost:index:MailReceiver", name, {}, opts);
    const { domain, region, zoneId, rule, topicArn } = args;
    const { bucket, ready } = createBucket(`${name}-mail`, args, this);

    const mx: DnsRecord = { name: domain, type: "MX", values: [`10 inbound-smtp.${region}.amazonaws.com`] };
    const published = publishRecord(`${name}-mx`, zoneId, mx, { parent: this });
    new ses.ReceiptRule(
      `${name}-rule`,
      {
        region,
        name: rule.name,
        ruleSetName: rule.isNewSet ? startRuleSet(name, args, this) : rule.ruleSet,
        recipients: [domain],
        enabled: true,
        scanEnabled: true,
        tlsPolicy: "Require",
        // Through S3, because the SNS action bounces mail above 150 KB.
        s3Actions: [{ position: 1, bucketName: bucket.bucket, objectKeyPrefix: INBOUND_PREFIX, topicArn }],
        // A new rule goes first in its set. Stopping keeps this domain's mail from the set's catch-all rules.
        stopActions: [{ position: 2, scope: "RuleSet" }],
      },
      // SES writes a test object when the rule is created. And if the name has someone else's MX, perhaps SES's own,
      // the update must stop there, before this rule takes their mail.
      { parent: this, dependsOn: [ready, ...published] },
    );

    this.bucket = bucket;
    this.records = [mx];
    this.registerOutputs({ bucket: bucket.bucket });
  }
}

/** Retained, because other stacks come to rely on the set. The next update finds it active, and lets go of it. */
function startRuleSet(name: string, { region, rule }: MailReceiverArgs, parent: pulumi.Resource) {
  const opts = { parent, retainOnDelete: true };
  const { ruleSetName } = new ses.ReceiptRuleSet(`${name}-rule-set`, { region, ruleSetName: rule.ruleSet }, opts);
  return new ses.ActiveReceiptRuleSet(`${name}-rule-set-active`, { region, ruleSetName }, opts).ruleSetName;
}

function createBucket(name: string, { region, rule, expiryDays = 30 }: MailReceiverArgs, parent: pulumi.Resource) {
  // SES's test object alone would keep the bucket from being deleted.
  const created = new s3.Bucket(name, { region, forceDestroy: true }, { parent });
  const { bucket, arn } = created;
  const blocked = new s3.BucketPublicAccessBlock(
    `${name}-private`,
    {
      region,
      bucket,
      blockPublicAcls: true,
      blockPublicPolicy: true,
      ignorePublicAcls: true,
      restrictPublicBuckets: true,
    },
    { parent },
  );
  // Not the receipt rule's KMS option, which encrypts in a way that a plain GetObject cannot undo.
  const encrypted = new s3.BucketServerSideEncryptionConfiguration(
    `${name}-encryption`,
    { region, bucket, rules: [{ applyServerSideEncryptionByDefault: { sseAlgorithm: "AES256" } }] },
    { parent },
  );
  new s3.BucketLifecycleConfiguration(
    `${name}-expiry`,
    {
      region,
      bucket,
      rules: [
        { id: "expire", status: "Enabled", filter: { prefix: INBOUND_PREFIX }, expiration: { days: expiryDays } },
      ],
    },
    { parent },
  );
  const policy = pulumi
    .all([arn, getCallerIdentityOutput({}, { parent }).accountId])
    .apply(([bucketArn, accountId]) => bucketPolicy(bucketArn, accountId, receiptRuleArn({ region, accountId }, rule)));
  const ready = new s3.BucketPolicy(
    `${name}-policy`,
    { region, bucket, policy },
    { parent, dependsOn: [blocked, encrypted] },
  );
  return { bucket: created, ready };
}
