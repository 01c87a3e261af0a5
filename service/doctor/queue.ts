import { GetQueueAttributesCommand, SQSClient } from "@aws-sdk/client-sqs";
import { type Finding, findingsOn } from "../base/finding.ts";
import { awsFailure, nameOf } from "../mail/aws/errors.ts";
import { type AwsSettings, queueClientConfig } from "../mail/aws/settings.ts";
import type { Scope } from "../net/deadline.ts";

const { ok, warn, fail } = findingsOn("queue");

/** A running service takes this many at a time, so more means that it is behind or gone. */
const USUAL_BACKLOG = 10;

type Look = (url: string) => Promise<{ waiting: number; redrivePolicy: string }>;

/** Reads attributes only: receiving a message would hide it from the service, and count towards its dead-lettering. */
export async function diagnoseQueue(aws: AwsSettings, queueUrl: string, scope: Scope): Promise<Finding[]> {
  scope.phase = `asking SQS in ${aws.region}`;
  const client = new SQSClient(queueClientConfig(aws, queueUrl));
  scope.defer(() => client.destroy());
  const look: Look = async (QueueUrl) => {
    const command = new GetQueueAttributesCommand({ QueueUrl, AttributeNames: ["All"] });
    const { Attributes = {} } = await client.send(command);
    return { waiting: Number(Attributes.ApproximateNumberOfMessages), redrivePolicy: Attributes.RedrivePolicy ?? "" };
  };

  const name = queueUrl.split("/").at(-1);
  try {
    const { waiting, redrivePolicy } = await look(queueUrl);
    const backlog =
      waiting > USUAL_BACKLOG
        ? warn(`${waiting} events wait in ${name}, so bounces go unnoticed`, "start the service, or read its log")
        : ok(`${name} is within reach, with ${waiting} waiting`);
    return [backlog, await deadLetters(queueUrl, redrivePolicy, look)];
  } catch (error) {
    if (nameOf(error) === "QueueDoesNotExist") return [fail(`${queueUrl} does not exist`, "run `pulumi up --refresh`")];
    if (nameOf(error).startsWith("AccessDenied")) {
      return [fail(`this AWS key may not look at ${name}`, "use the reader's key, which `pulumi up` writes")];
    }
    return [awsFailure("queue", "sqs:GetQueueAttributes", error)];
  }
}

async function deadLetters(queueUrl: string, redrivePolicy: string, look: Look): Promise<Finding> {
  const report = findingsOn("dead-letters");
  const name = /"arn:[^"]*:([^":]+)"/.exec(redrivePolicy)?.[1];
  if (!name) return report.skipped("the queue has no dead-letter queue");
  try {
    // A dead-letter queue is always in the same account and region.
    const { waiting } = await look(new URL(name, queueUrl).href);
    if (waiting === 0) return report.ok(`${name} is empty`);
    const fix = "find the cause in the service's log, then redrive them in the SQS console";
    return report.warn(`${name} holds ${waiting} that the service could not take in`, fix);
  } catch (error) {
    return awsFailure("dead-letters", `sqs:GetQueueAttributes on ${name}`, error);
  }
}
