import * as sesv2 from "@pulumi/aws/sesv2/index.js";
import * as pulumi from "@pulumi/pulumi";
import { dkimZoneOf } from "../components/identity.ts";
import { nameFor } from "../components/names.ts";
import type { StackConfig } from "../config/stack-config.ts";

export interface ExistingIdentity {
  arn: string;
  mailFromDomain: string | undefined;
  /** Without a value for a key that the owner brought. */
  dkimRecords: { name: string; value?: string }[];
}

/** An identity that others own. It is only read. */
export async function findIdentity(config: StackConfig): Promise<ExistingIdentity> {
  const { domain, region } = config;
  const query = { region, emailIdentity: domain };
  const [identity, mailFrom] = await Promise.all([
    sesv2.getEmailIdentity(query),
    sesv2.getEmailIdentityMailFromAttributes(query),
  ]).catch((error: Error) => {
    throw new pulumi.RunError(
      `Cannot read the SES identity ${domain} in ${region}: ${error.message}\n` +
        "Check aws:region, or have the stack make the identity: pulumi config rm existingIdentity",
    );
  });
  if (identity.configurationSetName === nameFor(domain)) {
    throw new pulumi.RunError(
      `The identity ${domain} still has this stack's configuration set as its default, so it may still be in the state, ` +
        "and would be deleted. Release it first, as docs/reference/stack.md says.",
    );
  }
  const tokens = identity.dkimSigningAttributes?.[0]?.tokens ?? [];
  const isEasyDkim = tokens.length === 3;
  return {
    arn: identity.arn,
    mailFromDomain: mailFrom.mailFromDomain || undefined,
    dkimRecords: tokens.map((token) => ({
      name: `${token}._domainkey.${domain}`,
      ...(isEasyDkim && { value: `${token}.${dkimZoneOf(config)}` }),
    })),
  };
}

/** Those that another stack, or an earlier life of this one, has left in the account. */
export async function knownRecipients({ region, verifiedRecipients }: StackConfig): Promise<string[]> {
  const known = [];
  // One at a time, as SES allows one such question a second.
  for (const emailIdentity of verifiedRecipients) {
    if (await sesv2.getEmailIdentity({ region, emailIdentity }).catch(() => undefined)) known.push(emailIdentity);
  }
  return known;
}
