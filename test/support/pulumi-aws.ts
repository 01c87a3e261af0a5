// Stands in for the AWS provider: the values that AWS would compute.
import { randomBytes } from "node:crypto";

export const ACCOUNT_ID = "123456789012";
export const ZONE_ID = "Z0STANDIN";

const hex = (bytes) => randomBytes(bytes).toString("hex");

const autoName = ({ name, inputs }) => inputs.name ?? `${name}-${hex(4).slice(1)}`;
const arnOf = (service, { inputs }, resource) => `arn:aws:${service}:${inputs.region}:${ACCOUNT_ID}:${resource}`;

/** Types of which the program uses no computed value but the ID. */
const PLAIN = [
  "aws:cloudwatch/metricAlarm:MetricAlarm",
  "aws:s3/bucketLifecycleConfiguration:BucketLifecycleConfiguration",
  "aws:s3/bucketPolicy:BucketPolicy",
  "aws:s3/bucketPublicAccessBlock:BucketPublicAccessBlock",
  "aws:s3/bucketServerSideEncryptionConfiguration:BucketServerSideEncryptionConfiguration",
  "aws:ses/activeReceiptRuleSet:ActiveReceiptRuleSet",
  "aws:ses/domainIdentityVerification:DomainIdentityVerification",
  "aws:ses/receiptRule:ReceiptRule",
  "aws:ses/receiptRuleSet:ReceiptRuleSet",
  "aws:sesv2/configurationSetEventDestination:ConfigurationSetEventDestination",
  "aws:sesv2/emailIdentityPolicy:EmailIdentityPolicy",
  "aws:sns/topicPolicy:TopicPolicy",
  "aws:sns/topicSubscription:TopicSubscription",
  "aws:sqs/queuePolicy:QueuePolicy",
];

/** By resource type: the ID and outputs of a new resource, beside its inputs. */
const CREATE = {
  ...Object.fromEntries(PLAIN.map((type) => [type, ({ name }) => ({ id: name })])),
  "aws:sesv2/configurationSet:ConfigurationSet": (resource) => {
    const id = resource.inputs.configurationSetName;
    return { id, arn: arnOf("ses", resource, `configuration-set/${id}`) };
  },
  "aws:sns/topic:Topic": (resource) => {
    const arn = arnOf("sns", resource, autoName(resource));
    return { id: arn, arn };
  },
  "aws:sqs/queue:Queue": (resource) => {
    const name = autoName(resource);
    const url = `https://sqs.${resource.inputs.region}.amazonaws.com/${ACCOUNT_ID}/${name}`;
    return { id: url, url, name, arn: arnOf("sqs", resource, name) };
  },
  "aws:s3/bucket:Bucket": (resource) => {
    const bucket = autoName(resource);
    return { id: bucket, bucket, arn: `arn:aws:s3:::${bucket}` };
  },
  "aws:route53/zone:Zone": () => ({
    id: "Z0CREATED",
    zoneId: "Z0CREATED",
    nameServers: [1, 2, 3, 4].map((number) => `ns-${number}.awsdns.example`),
  }),
  "pulumi:index:Stash": ({ name, inputs }) => ({ id: name, output: inputs.input }),
  "aws:sesv2/emailIdentity:EmailIdentity": ({ inputs }, { identities }) => ({
    id: inputs.emailIdentity,
    arn: `arn:aws:ses:${inputs.region}:${ACCOUNT_ID}:identity/${inputs.emailIdentity}`,
    dkimSigningAttributes: { tokens: identities[inputs.emailIdentity]?.tokens ?? [hex(16), hex(16), hex(16)] },
  }),
  "aws:sesv2/emailIdentityMailFromAttributes:EmailIdentityMailFromAttributes": ({ inputs }) => ({
    id: inputs.emailIdentity,
  }),
  "aws:route53/record:Record": ({ inputs }) => ({
    id: `${inputs.zoneId}_${inputs.name}_${inputs.type}`,
    fqdn: inputs.name,
  }),
  "aws:iam/user:User": ({ name, inputs }) => {
    const id = autoName({ name, inputs });
    return { id, name: id, arn: `arn:aws:iam::${ACCOUNT_ID}:user${inputs.path ?? "/"}${id}` };
  },
  "aws:iam/userPolicy:UserPolicy": ({ name, inputs }) => ({ id: `${inputs.user}:${name}` }),
  "aws:iam/accessKey:AccessKey": () => ({
    id: `AKIA${hex(8).toUpperCase()}`,
    secret: randomBytes(30).toString("base64"),
  }),
};

function identityIn({ identities }, { emailIdentity }) {
  if (identities[emailIdentity]) return identities[emailIdentity];
  throw new Error(`reading SESv2 Email Identity (${emailIdentity}): NotFoundException`);
}

const INVOKE = {
  "pulumi:pulumi:readStackOutputs": (_query, { outputs }) => ({ outputs }),
  "aws:sesv2/getEmailIdentity:getEmailIdentity": (query, account) => ({
    arn: arnOf("ses", { inputs: query }, `identity/${query.emailIdentity}`),
    dkimSigningAttributes: [{ tokens: identityIn(account, query).tokens ?? [] }],
  }),
  "aws:sesv2/getEmailIdentityMailFromAttributes:getEmailIdentityMailFromAttributes": (query, account) => ({
    mailFromDomain: identityIn(account, query).mailFromDomain ?? "",
  }),
  "aws:ses/getActiveReceiptRuleSet:getActiveReceiptRuleSet": (_query, { activeRuleSet }) => {
    if (activeRuleSet) return { ruleSetName: activeRuleSet };
    throw new Error("reading SES Active Receipt Rule Set: empty result");
  },
  "aws:index/getCallerIdentity:getCallerIdentity": () => ({ accountId: ACCOUNT_ID }),
  "aws:route53/getZone:getZone": (query, { zone }) => {
    const found = { zoneId: ZONE_ID, name: query.name ?? "example.com", privateZone: false, ...zone };
    if (query.zoneId ? query.zoneId !== found.zoneId : query.name !== found.name) {
      throw new Error("no matching Route 53 Hosted Zone found");
    }
    return found;
  },
  "aws:route53/getRecords:getRecords": (_query, { records, state }) => ({
    resourceRecordSets: [...records, ...Object.values(state).filter(isRecord).map(asListed)],
  }),
};

export const isRecord = (resource) => resource.type === "aws:route53/record:Record";

function asListed({ inputs: { name, type, records = [], aliases } }) {
  return {
    name: `${name}.`,
    type,
    resourceRecords: records.map((value) => ({ value: type === "TXT" ? `"${value}"` : value })),
    aliasTarget: aliases ? { dnsName: `${aliases[0].name}.` } : null,
  };
}

export function create(resource, account) {
  if (!CREATE[resource.type]) throw new Error(`the stand-in cannot create ${resource.type}`);
  return CREATE[resource.type](resource, account);
}

export function invoke(token, args, account) {
  if (!INVOKE[token]) throw new Error(`the stand-in cannot answer ${token}`);
  return INVOKE[token](args, account);
}
