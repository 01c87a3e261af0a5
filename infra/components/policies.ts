// Who may write to the topics, queues and bucket, and what the reader may do. sending-policies.ts covers sending.
import type { PolicyStatement } from "@pulumi/aws/iam/index.js";
import { type Account, arnOf } from "./names.ts";

export const INBOUND_PREFIX = "inbound/";

export function policyOf(...statements: PolicyStatement[]): string {
  return JSON.stringify({ Version: "2012-10-17", Statement: statements });
}

/** A service principal acts for all of AWS's customers, so it is always held to exact sources in one account. */
export function fromSources(service: string, accountId: string, sourceArns: string[]) {
  return {
    Principal: { Service: service },
    Condition: { StringEquals: { "aws:SourceAccount": accountId }, ArnEquals: { "aws:SourceArn": sourceArns } },
  };
}

export function topicPolicy(topicArn: string, service: string, accountId: string, sourceArns: string[]): string {
  return policyOf({
    Sid: "Publish",
    Effect: "Allow",
    Action: "sns:Publish",
    Resource: topicArn,
    ...fromSources(service, accountId, sourceArns),
  });
}

/** `aws:SourceArn` is the one key that SNS is documented to send to a queue, and it names the account. */
export function queuePolicy(queueArn: string, topicArn: string): string {
  return policyOf({
    Sid: "DeliverFromTopic",
    Effect: "Allow",
    Action: "sqs:SendMessage",
    Resource: queueArn,
    Principal: { Service: "sns.amazonaws.com" },
    Condition: { ArnEquals: { "aws:SourceArn": [topicArn] } },
  });
}

export function bucketPolicy(bucketArn: string, accountId: string, ruleArn: string): string {
  return policyOf(
    {
      Sid: "StoreReceivedMail",
      Effect: "Allow",
      Action: "s3:PutObject",
      Resource: `${bucketArn}/${INBOUND_PREFIX}*`,
      ...fromSources("ses.amazonaws.com", accountId, [ruleArn]),
    },
    {
      Sid: "RequireTls",
      Effect: "Deny",
      Principal: "*",
      Action: "s3:*",
      Resource: [bucketArn, `${bucketArn}/*`],
      Condition: { Bool: { "aws:SecureTransport": "false" } },
    },
  );
}

interface Reader extends Account {
  queueArn: string;
  deadLetterQueueArn: string;
  bucketArn?: string;
  alarmTopicArn?: string;
}

export function readerPolicy(reader: Reader): string {
  const statements: PolicyStatement[] = [
    {
      Sid: "ReadQueue",
      Effect: "Allow",
      Action: ["sqs:ReceiveMessage", "sqs:DeleteMessage", "sqs:GetQueueAttributes"],
      Resource: reader.queueArn,
    },
    { Sid: "CountDeadLetters", Effect: "Allow", Action: "sqs:GetQueueAttributes", Resource: reader.deadLetterQueueArn },
    {
      Sid: "ReadIdentities",
      Effect: "Allow",
      Action: "ses:GetEmailIdentity",
      // Every one, so that `doctor` can tell whether the sandbox would accept each recipient.
      Resource: arnOf(reader, "ses", "identity/*"),
    },
    {
      Sid: "ReadAccountAndLiftSuppressions",
      Effect: "Allow",
      Action: ["ses:GetAccount", "ses:GetSuppressedDestination", "ses:DeleteSuppressedDestination"],
      // These belong to the account, and have no ARN.
      Resource: "*",
      Condition: { StringEquals: { "aws:RequestedRegion": reader.region } },
    },
  ];
  if (reader.alarmTopicArn) {
    statements.push({
      Sid: "SeeWhoGetsAlarms",
      Effect: "Allow",
      Action: "sns:ListSubscriptionsByTopic",
      Resource: reader.alarmTopicArn,
    });
  }
  if (reader.bucketArn) {
    const Resource = `${reader.bucketArn}/${INBOUND_PREFIX}*`;
    statements.push(
      { Sid: "ReadReceivedMail", Effect: "Allow", Action: "s3:GetObject", Resource },
      // Without it, S3 answers "access denied" for a message that has expired.
      { Sid: "TellExpiredFromDenied", Effect: "Allow", Action: "s3:ListBucket", Resource: reader.bucketArn },
    );
  }
  return policyOf(...statements);
}
