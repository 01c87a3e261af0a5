import { getCallerIdentityOutput } from "@pulumi/aws/getCallerIdentity.js";
import * as pulumi from "@pulumi/pulumi";
import { readerPolicy } from "./policies.ts";
import { createUser, type UserArgs } from "./user.ts";

export interface FeedbackReaderArgs extends UserArgs {
  region: string;
  queueArn: pulumi.Input<string>;
  deadLetterQueueArn: pulumi.Input<string>;
  /** The bucket of a `MailReceiver`. */
  bucketArn?: pulumi.Input<string>;
  /** The topic of `MailAlarms`, so that the doctor can see who is subscribed. */
  alarmTopicArn?: pulumi.Input<string>;
}

/** An IAM user that takes in feedback and received mail, looks at the account and lifts suppressions. It cannot send. */
export class FeedbackReader extends pulumi.ComponentResource {
  readonly userArn: pulumi.Output<string>;
  readonly accessKeyId: pulumi.Output<string>;
  readonly secretAccessKey: pulumi.Output<string>;

  constructor(name: string, args: FeedbackReaderArgs, opts?: pulumi.ComponentResourceOptions) {
    super("watchpost:index:FeedbackReader", name, {}, opts);
    const { region, queueArn, deadLetterQueueArn, bucketArn, alarmTopicArn, accessKeys } = args;
    const { accountId } = getCallerIdentityOutput({}, { parent: this });
    const policy = pulumi
      .output({ region, accountId, queueArn, deadLetterQueueArn, bucketArn, alarmTopicArn })
      .apply(readerPolicy);
    const user = createUser(name, { policy, accessKeys }, this);

    this.userArn = user.arn;
    this.accessKeyId = user.accessKeyId;
    this.secretAccessKey = user.secretAccessKey;
    this.registerOutputs({ userArn: this.userArn, accessKeyId: this.accessKeyId });
  }
}
