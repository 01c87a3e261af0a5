import { SECOND } from "../../base/duration.ts";
import { UserError } from "../../base/errors.ts";
import { registerSecret } from "../../base/redact.ts";
import { SECRET_FILES, type SecretKey } from "../../base/secret-files.ts";
import type { Mailbox } from "../address.ts";
import { openSecrets, type Setting } from "../read-secrets.ts";
import { rateOf, senderOf } from "../settings.ts";
import { smtpHost } from "../smtp-password.ts";

export interface AwsCredentials {
  accessKeyId: string;
  secretAccessKey: string;
}

export interface AwsSettings {
  region: string;
  /** `AWS_ENDPOINT_URL`: a stand-in for every AWS service. */
  endpoint?: string;
  /** Sends mail. Where credentials are absent, the SDK looks in its usual places. */
  sender?: AwsCredentials;
  /** Reads the queue, the bucket and the account, and lifts suppressions. */
  reader?: AwsCredentials;
  from?: Mailbox;
  /** Messages a second through the API. Absent when there is no limit. */
  perSecond?: number;
  configurationSet?: string;
  queueUrl?: string;
  /** The topics that may deliver to `/sns`. */
  topics: string[];
  /** The stack's alarms, and who is meant to get them. */
  alarms?: { topic: string; emails: string[] };
  /** Where SES receives mail for us. */
  inbound?: { domain: string; bucket?: string };
}

type Read = (key: SecretKey) => Promise<Setting | undefined>;

export const NO_AWS_SETTINGS = "no AWS region is set; give --secrets secrets/<stack>, or set SES_REGION";

const TOPIC_ARN = /^arn:aws[a-z-]*:sns:([a-z\d-]+):\d{12}:[\w-]{1,256}$/;
const SILENT = { debug() {}, info() {}, warn() {}, error() {} };

/** Each file of `--secrets` yields to the variable of its name, without `.secret`. Undefined when no region is known. */
export async function readAwsSettings(from: {
  secretsDir?: string;
  env: NodeJS.ProcessEnv;
}): Promise<AwsSettings | undefined> {
  const { secretsDir, env } = from;
  const secrets = secretsDir === undefined ? undefined : await openSecrets(secretsDir);
  const read: Read = async (key) => {
    const source = variableOf(key);
    const value = env[source]?.trim();
    if (value && SECRET_FILES[key].endsWith(".secret")) registerSecret(value);
    return value ? { value, source } : secrets?.optional(key);
  };

  const queueUrl = queueUrlOf(await read("queueUrl"));
  const topics = topicsOf(await read("topicArn"));
  const domain = (await read("inboundDomain"))?.value.toLowerCase();
  // AWS_REGION comes last: on a cluster it is the cluster's own, which need not be where SES is.
  const region =
    (await read("region"))?.value ??
    regionOfQueue(queueUrl ?? "") ??
    (topics[0] && regionOfTopic(topics[0])) ??
    (env.AWS_REGION || env.AWS_DEFAULT_REGION);
  if (!region && (queueUrl || domain)) throw new UserError(NO_AWS_SETTINGS);
  if (!region) return undefined;

  const endpoint = env.AWS_ENDPOINT_URL || undefined;
  const mailFrom = await read("mailFrom");
  const [alarmTopic] = topicsOf(await read("alarmTopicArn"));
  const rate = env.SMTP_RATE?.trim();
  return {
    region,
    endpoint,
    from: mailFrom && senderOf(mailFrom),
    perSecond: rateOf(rate ? { value: rate, source: "SMTP_RATE" } : undefined, endpoint ?? smtpHost(region)),
    sender: await credentialsOf(read, "username", "secretAccessKey"),
    reader: await credentialsOf(read, "readerAccessKeyId", "readerSecretAccessKey"),
    configurationSet: (await read("configurationSet"))?.value,
    queueUrl,
    topics,
    ...(alarmTopic && { alarms: { topic: alarmTopic, emails: (await read("alarmEmails"))?.value.split(",") ?? [] } }),
    inbound: domain ? { domain, bucket: (await read("inboundBucket"))?.value } : undefined,
  };
}

/** Whether SES's events reach us. */
export function hasFeedback(aws: AwsSettings | undefined): boolean {
  return Boolean(aws?.queueUrl || aws?.topics.length);
}

/**
 * What to construct an SDK client with. Import the client's package only where it is used: each is large.
 * The client makes one attempt, since its callers retry, and a hidden retry could send a mail twice.
 */
export function clientConfig(aws: AwsSettings, role: "sender" | "reader", timeoutMs = 20 * SECOND) {
  // The SDK writes its notices to the console, past our log: this one on Node 20, and others for want of a logger.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
  return {
    logger: SILENT,
    region: aws.region,
    endpoint: aws.endpoint,
    // The SDK writes notes into the object it is given.
    credentials: aws[role] && { ...aws[role] },
    maxAttempts: 1,
    requestHandler: { connectionTimeout: 5 * SECOND, requestTimeout: timeoutMs, throwOnRequestTimeout: true },
  };
}

/** A request is signed for the queue's own region, which need not be SES's. */
export function queueClientConfig(aws: AwsSettings, queueUrl: string, timeoutMs?: number) {
  return { ...clientConfig(aws, "reader", timeoutMs), region: regionOfQueue(queueUrl) ?? aws.region };
}

function regionOfQueue(url: string): string | undefined {
  return /^https:\/\/(?:[\w-]+\.)?sqs(?:-fips)?\.([a-z]+(?:-[a-z]+)+-\d+)\./.exec(url)?.[1];
}

export function regionOfTopic(arn: string): string | undefined {
  return TOPIC_ARN.exec(arn)?.[1];
}

function variableOf(key: SecretKey): string {
  return SECRET_FILES[key].replace(/\.secret$/, "");
}

async function credentialsOf(read: Read, idKey: SecretKey, secretKey: SecretKey): Promise<AwsCredentials | undefined> {
  const [id, secret] = [await read(idKey), await read(secretKey)];
  if (id && secret) return { accessKeyId: id.value, secretAccessKey: secret.value };
  // A username alone is complete, for SMTP.
  if (secret) throw new UserError(`${secret.source} is given without ${variableOf(idKey)}`);
  if (id && idKey !== "username") throw new UserError(`${id.source} is given without ${variableOf(secretKey)}`);
  return undefined;
}

function queueUrlOf(setting: Setting | undefined): string | undefined {
  if (!setting || (/^https?:\/\//.test(setting.value) && URL.canParse(setting.value))) return setting?.value;
  throw new UserError(
    `${setting.source} is not a queue's URL, such as https://sqs.eu-west-1.amazonaws.com/123456789012/mail`,
  );
}

function topicsOf(setting: Setting | undefined): string[] {
  const topics = setting?.value.split(/[\s,]+/).filter(Boolean) ?? [];
  const wrong = topics.find((arn) => !regionOfTopic(arn));
  if (!wrong) return topics;
  throw new UserError(`${setting?.source}: "${wrong}" is not a topic, such as arn:aws:sns:eu-west-1:123456789012:mail`);
}
