import { getCallerIdentityOutput } from "@pulumi/aws/getCallerIdentity.js";
import * as pulumi from "@pulumi/pulumi";
import { SES_SMTP_PORT, SMTP_REGIONS, smtpHost, smtpPassword } from "../../service/mail/smtp-password.ts";
import { senderPolicy, type SendingLimits } from "./sending-policies.ts";
import { createUser, type UserArgs } from "./user.ts";

export interface SmtpSenderArgs extends UserArgs {
  /** The only domain that the sender may put in From. Its subdomains are not included. */
  domain: string;
  /** The identity's region. The policy and the password hold for no other. */
  region: string;
  /** The set that its mail goes through, whether the mail names it or it is the identity's default. */
  configurationSet?: pulumi.Input<string>;
  limits?: SendingLimits;
}

/** An IAM user that can do nothing but send as one domain, and its SMTP credentials. */
export class SmtpSender extends pulumi.ComponentResource {
  readonly userArn: pulumi.Output<string>;
  readonly host: string;
  readonly port = SES_SMTP_PORT;
  /** Also the access key ID. */
  readonly username: pulumi.Output<string>;
  readonly password: pulumi.Output<string>;
  /** For the SES API. */
  readonly secretAccessKey: pulumi.Output<string>;

  constructor(name: string, args: SmtpSenderArgs, opts?: pulumi.ComponentResourceOptions) {
    const { domain, region, configurationSet, limits, accessKeys } = args;
    if (!SMTP_REGIONS.includes(region)) {
      throw new pulumi.RunError(
        `${name}: SES has no SMTP endpoint in ${region}. Use one of ${SMTP_REGIONS.join(", ")}`,
      );
    }
    super("watchpost:index:SmtpSender", name, {}, opts);

    const { accountId } = getCallerIdentityOutput({}, { parent: this });
    const policy = pulumi
      .output({ region, accountId, domain, configurationSet })
      .apply((sender) => senderPolicy(sender, limits));
    const user = createUser(name, { policy, accessKeys }, this);

    this.userArn = user.arn;
    this.host = smtpHost(region);
    this.username = user.accessKeyId;
    this.secretAccessKey = user.secretAccessKey;
    // Not the key's own sesSmtpPasswordV4: that is computed once, for the provider's region at the time.
    this.password = user.secretAccessKey.apply((secret) => smtpPassword(secret, region));
    this.registerOutputs({ userArn: this.userArn, username: this.username, password: this.password });
  }
}
