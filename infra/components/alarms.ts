import * as cloudwatch from "@pulumi/aws/cloudwatch/index.js";
import { getCallerIdentityOutput } from "@pulumi/aws/getCallerIdentity.js";
import * as sns from "@pulumi/aws/sns/index.js";
import * as pulumi from "@pulumi/pulumi";
import { arnOf, nameFor } from "./names.ts";
import { topicPolicy } from "./policies.ts";

const PERIOD_SECONDS = 300;

export interface MailAlarmsArgs {
  /** The sending domain, after which the alarms are named. */
  domain: string;
  region: string;
  queueName: pulumi.Input<string>;
  deadLetterQueueName: pulumi.Input<string>;
  /** Each gets a link from SNS, and no alarm until it is followed. */
  emails: string[];
}

/** Alarms that go out through SNS's own mail, so they need neither the service nor a healthy SES account. */
export class MailAlarms extends pulumi.ComponentResource {
  readonly topicArn: pulumi.Output<string>;

  constructor(name: string, args: MailAlarmsArgs, opts?: pulumi.ComponentResourceOptions) {
    super("watchpost:index:MailAlarms", name, {}, opts);
    const { domain, region, emails } = args;
    const child = { parent: this };
    const alarms = Object.entries(alarmsOf(args));
    const alarmName = (kind: string) => `${nameFor(domain)}-${kind}`;

    const { arn } = new sns.Topic(`${name}-topic`, { region }, child);
    const policy = pulumi.all([arn, getCallerIdentityOutput({}, child).accountId]).apply(([topicArn, accountId]) => {
      const sources = alarms.map(([kind]) => arnOf({ region, accountId }, "cloudwatch", `alarm:${alarmName(kind)}`));
      return topicPolicy(topicArn, "cloudwatch.amazonaws.com", accountId, sources);
    });
    const mayPublish = new sns.TopicPolicy(`${name}-topic-policy`, { region, arn, policy }, child);
    for (const endpoint of emails) {
      new sns.TopicSubscription(`${name}-to-${endpoint}`, { region, topic: arn, protocol: "email", endpoint }, child);
    }
    for (const [kind, alarm] of alarms) {
      new cloudwatch.MetricAlarm(
        `${name}-${kind}`,
        { region, name: alarmName(kind), alarmActions: [arn], okActions: [arn], ...alarm },
        { parent: this, dependsOn: mayPublish },
      );
    }
    this.topicArn = arn;
    this.registerOutputs({ topicArn: arn });
  }
}

function alarmsOf({ queueName, deadLetterQueueName }: MailAlarmsArgs): Record<string, cloudwatch.MetricAlarmArgs> {
  const reaches = {
    statistic: "Maximum",
    period: PERIOD_SECONDS,
    evaluationPeriods: 1,
    comparisonOperator: "GreaterThanOrEqualToThreshold",
  } satisfies cloudwatch.MetricAlarmArgs;
  // SES reports a rate only now and then, and silence is not a recovery.
  const reputation = {
    ...reaches,
    namespace: "AWS/SES",
    treatMissingData: "ignore",
  } satisfies cloudwatch.MetricAlarmArgs;
  const queue = {
    ...reaches,
    namespace: "AWS/SQS",
    treatMissingData: "notBreaching",
  } satisfies cloudwatch.MetricAlarmArgs;
  const dimensions = { QueueName: queueName };
  const sumOf = (id: string, metricName: string) => ({
    id,
    metric: { namespace: "AWS/SQS", metricName, dimensions, stat: "Sum", period: PERIOD_SECONDS },
  });

  return {
    "bounce-rate": {
      ...reputation,
      alarmDescription: "4% of this account's mail bounces. AWS reviews an account at 5%, and may pause it at 10%.",
      metricName: "Reputation.BounceRate",
      threshold: 0.04,
    },
    "complaint-rate": {
      ...reputation,
      alarmDescription: "0.08% of this account's mail is reported as spam. AWS reviews an account at 0.1%.",
      metricName: "Reputation.ComplaintRate",
      threshold: 0.0008,
    },
    "dead-letters": {
      ...queue,
      alarmDescription: "Watchpost could not take in a bounce, a complaint or a received mail. See its log.",
      metricName: "ApproximateNumberOfMessagesVisible",
      dimensions: { QueueName: deadLetterQueueName },
      threshold: 1,
    },
    backlog: {
      ...queue,
      alarmDescription: "Mail feedback has waited in the queue for 15 minutes. Run: watchpost doctor",
      metricName: "ApproximateAgeOfOldestMessage",
      dimensions,
      threshold: 900,
    },
    // A stopped service sends no mail, so its queue stays empty and has no backlog. What shows is that polling stops.
    unread: {
      alarmDescription: "Nothing has polled the feedback queue for 15 minutes. Watchpost is down, or cannot reach AWS.",
      metricQueries: [
        sumOf("empty", "NumberOfEmptyReceives"),
        sumOf("received", "NumberOfMessagesReceived"),
        { id: "polls", expression: "FILL(empty, 0) + FILL(received, 0)", label: "Polls", returnData: true },
      ],
      comparisonOperator: "LessThanThreshold",
      threshold: 1,
      evaluationPeriods: 3,
      treatMissingData: "breaching",
    },
  };
}
