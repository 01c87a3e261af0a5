import { getCallerIdentityOutput } from "@pulumi/aws/getCallerIdentity.js";
import * as sesv2 from "@pulumi/aws/sesv2/index.js";
import * as sns from "@pulumi/aws/sns/index.js";
import * as sqs from "@pulumi/aws/sqs/index.js";
import * as pulumi from "@pulumi/pulumi";
import { nameFor, type ReceiptRule, receiptRuleArn } from "./names.ts";
import { queuePolicy, topicPolicy } from "./policies.ts";

const DAY_SECONDS = 86_400;
const EVENT_TYPES = ["BOUNCE", "COMPLAINT", "DELIVERY", "DELIVERY_DELAY", "REJECT", "RENDERING_FAILURE"];

export interface MailFeedbackArgs {
  /** The sending domain, after which the configuration set is named. */
  domain: string;
  region: string;
  /** The rule of a `MailReceiver`, which may then publish to the topic too. */
  receiptRule?: ReceiptRule;
  /** An endpoint that gets every event as well. It must be up, to confirm its subscription. */
  httpsUrl?: string;
}

/** What happens to sent mail: a configuration set, its SNS topic, and a queue with a dead-letter queue. */
export class MailFeedback extends pulumi.ComponentResource {
  /** Resolves once events reach the queue, so that whatever uses the set loses none. */
  readonly configurationSet: pulumi.Output<string>;
  /** Resolves once SES may publish to the topic, and the queue is subscribed. */
  readonly topicArn: pulumi.Output<string>;
  readonly queue: sqs.Queue;
  readonly deadLetterQueue: sqs.Queue;

  constructor(name: string, args: MailFeedbackArgs, opts?: pulumi.ComponentResourceOptions) {
    super("watchpost:index:MailFeedback", name, {}, opts);
    const { domain, region, receiptRule, httpsUrl } = args;
    const child = { parent: this };
    const { accountId } = getCallerIdentityOutput({}, child);

    const set = new sesv2.ConfigurationSet(`${name}-set`, { region, configurationSetName: nameFor(domain) }, child);
    // Not encrypted: SES can publish only with a customer key, and a topic keeps nothing once it is delivered.
    const topic = new sns.Topic(`${name}-topic`, { region, signatureVersion: 2 }, child);
    const policy = pulumi.all([topic.arn, accountId, set.arn]).apply(([topicArn, account, setArn]) => {
      const rules = receiptRule ? [receiptRuleArn({ region, accountId: account }, receiptRule)] : [];
      return topicPolicy(topicArn, "ses.amazonaws.com", account, [setArn, ...rules]);
    });
    const mayPublish = new sns.TopicPolicy(`${name}-topic-policy`, { region, arn: topic.arn, policy }, child);

    const { queue, deadLetterQueue, subscription } = subscribeQueue(name, { region, topic }, this);
    if (httpsUrl) {
      new sns.TopicSubscription(
        `${name}-https`,
        { region, topic: topic.arn, protocol: "https", endpoint: httpsUrl, endpointAutoConfirms: true },
        child,
      );
    }

    // SES publishes a test message when it is given a topic, and refuses one that it cannot publish to yet.
    this.topicArn = pulumi.all([topic.arn, mayPublish.id, subscription.id]).apply(([arn]) => arn);
    const destination = new sesv2.ConfigurationSetEventDestination(
      `${name}-events`,
      {
        region,
        configurationSetName: set.configurationSetName,
        eventDestinationName: "feedback",
        eventDestination: {
          enabled: true,
          matchingEventTypes: EVENT_TYPES,
          snsDestination: { topicArn: this.topicArn },
        },
      },
      child,
    );

    this.configurationSet = destination.configurationSetName;
    this.queue = queue;
    this.deadLetterQueue = deadLetterQueue;
    this.registerOutputs({ configurationSet: this.configurationSet, topicArn: this.topicArn, queueUrl: queue.url });
  }
}

function subscribeQueue(
  name: string,
  { region, topic }: { region: string; topic: sns.Topic },
  parent: pulumi.Resource,
) {
  // SQS's own encryption: SNS cannot deliver to a queue under the aws/sqs key.
  // A dead letter keeps its age, so its queue must keep messages for longer than the first one does.
  const deadLetterQueue = new sqs.Queue(
    `${name}-dead-letters`,
    { region, sqsManagedSseEnabled: true, messageRetentionSeconds: 14 * DAY_SECONDS },
    { parent },
  );
  const queue = new sqs.Queue(
    `${name}-queue`,
    {
      region,
      sqsManagedSseEnabled: true,
      messageRetentionSeconds: 7 * DAY_SECONDS,
      receiveWaitTimeSeconds: 20,
      // An hour of attempts, so that a short outage of the reader's database makes no dead letters.
      visibilityTimeoutSeconds: 120,
      redrivePolicy: pulumi.jsonStringify({ deadLetterTargetArn: deadLetterQueue.arn, maxReceiveCount: 30 }),
    },
    { parent },
  );
  const policies = Object.entries({ queue, "dead-letters": deadLetterQueue }).map(([suffix, { arn, url }]) => {
    const policy = pulumi.all([arn, topic.arn]).apply((known) => queuePolicy(...known));
    return new sqs.QueuePolicy(`${name}-${suffix}-policy`, { region, queueUrl: url, policy }, { parent });
  });
  const subscription = new sns.TopicSubscription(
    `${name}-subscription`,
    {
      region,
      topic: topic.arn,
      protocol: "sqs",
      endpoint: queue.arn,
      // Otherwise SNS drops what it cannot put in the queue.
      redrivePolicy: pulumi.jsonStringify({ deadLetterTargetArn: deadLetterQueue.arn }),
    },
    { parent, dependsOn: policies },
  );
  return { queue, deadLetterQueue, subscription };
}
