import { paginateListSubscriptionsByTopic, SNSClient } from "@aws-sdk/client-sns";
import { type Finding, findingsOn } from "../base/finding.ts";
import { awsFailure } from "../mail/aws/errors.ts";
import { type AwsSettings, clientConfig } from "../mail/aws/settings.ts";
import type { Scope } from "../net/deadline.ts";

const { ok, warn, fail } = findingsOn("alarms");

/** SNS drops a subscription that is not confirmed within 48 hours, and Pulumi does not notice. */
export async function diagnoseAlarms(
  aws: AwsSettings,
  { topic, emails }: NonNullable<AwsSettings["alarms"]>,
  scope: Scope,
): Promise<Finding[]> {
  scope.phase = `asking SNS in ${aws.region}`;
  const client = new SNSClient(clientConfig(aws, "reader"));
  scope.defer(() => client.destroy());
  const isConfirmed = new Map<string, boolean>();
  try {
    for await (const { Subscriptions = [] } of paginateListSubscriptionsByTopic({ client }, { TopicArn: topic })) {
      for (const { Endpoint = "", SubscriptionArn = "" } of Subscriptions) {
        if (SubscriptionArn !== "Deleted") isConfirmed.set(Endpoint.toLowerCase(), SubscriptionArn.startsWith("arn:"));
      }
    }
  } catch (error) {
    return [awsFailure("alarms", "sns:ListSubscriptionsByTopic", error)];
  }
  const faults = emails.flatMap((email) => {
    const state = isConfirmed.get(email.toLowerCase());
    if (state) return [];
    return state === false
      ? warn(`${email} has not confirmed, and gets no alarms`, "follow the link in the mail from AWS, within 48 hours")
      : fail(
          `${email} gets no alarms: its subscription has expired or was cancelled`,
          "run `pulumi up --refresh`, then follow the link in the new mail within 48 hours",
        );
  });
  if (faults.length > 0) return faults;
  const count = [...isConfirmed.values()].filter(Boolean).length;
  if (count === 0)
    return [warn("the alarms go to nobody", "pulumi config set alarmEmails <address>, then `pulumi up`")];
  return [ok(count === 1 ? "1 subscriber gets them" : `${count} subscribers get them`)];
}
