import * as ses from "@pulumi/aws/ses/index.js";
import * as sesv2 from "@pulumi/aws/sesv2/index.js";
import * as pulumi from "@pulumi/pulumi";
import { MockMonitor } from "@pulumi/pulumi/runtime/mocks.js";
import { type Dmarc, dmarcValue } from "./dmarc.ts";
import { publishRecord } from "./dns.ts";
import { isWithin } from "./names.ts";
import type { DnsRecord } from "./records.ts";
import { type Delegate, delegatePolicy } from "./sending-policies.ts";

/** The regions that keep DKIM keys in a zone of their own. The provider does not report an identity's zone. */
const REGIONS_WITH_DKIM_ZONE = new Set([
  "af-south-1",
  "ap-northeast-3",
  "ap-south-2",
  "ap-southeast-3",
  "ap-southeast-5",
  "ca-west-1",
  "eu-central-2",
  "eu-south-1",
  "il-central-1",
  "me-central-1",
  "us-gov-east-1",
]);

/** For `setMocks`, under which a resource has only the outputs that the test gives it. */
const MOCK_TOKENS = ["mock1", "mock2", "mock3"];

export interface MailIdentityArgs {
  /** The domain in the From address. */
  domain: string;
  region: string;
  /** Leave it out to publish `records` yourself. */
  zoneId?: pulumi.Input<string>;
  /** The set for mail that names none. SES allows no such default beside `delegates`, so with them it is left off. */
  configurationSet?: pulumi.Input<string>;
  /** The label of the MAIL FROM domain, which must serve nothing else. Default: `bounce`. */
  mailFromSubdomain?: string;
  /** TXT values beside the MAIL FROM domain's SPF. */
  mailFromTxt?: string[];
  /** Where the DKIM CNAMEs point. Default: the region's usual zone. */
  dkimZone?: string;
  /** Leave it out when the domain's DMARC record is kept elsewhere. */
  dmarc?: Dmarc;
  /** Holds the update until SES has seen the DKIM records, for up to 45 minutes. */
  waitForVerification?: boolean;
  /** Addresses that can be sent to from the sandbox, once each has followed the link that SES mails it. */
  verifiedRecipients?: string[];
  /** Those of them that the account has already. They are taken up as they are. */
  knownRecipients?: string[];
  /** By the name of each one's policy. */
  delegates?: Record<string, Delegate>;
}

export interface DkimRecord {
  name: pulumi.Output<string>;
  value: pulumi.Output<string>;
}

/** An SES domain identity, with the records that make its mail pass DKIM, SPF and DMARC. */
export class MailIdentity extends pulumi.ComponentResource {
  readonly arn: pulumi.Output<string>;
  readonly mailFromDomain: string;
  readonly dkimRecords: DkimRecord[];
  readonly records: DnsRecord[] = [];

  constructor(name: string, args: MailIdentityArgs, opts?: pulumi.ComponentResourceOptions) {
    super("watchpost:index:MailIdentity", name, {}, opts);
    const { domain, region, zoneId, dmarc } = args;
    const publish = (suffix: string, record: DnsRecord) => {
      this.records.push(record);
      return publishRecord(`${name}-${suffix}`, zoneId, record, { parent: this });
    };

    const configurationSetName = Object.keys(args.delegates ?? {}).length > 0 ? undefined : args.configurationSet;
    // Without signing attributes SES uses Easy DKIM, and a preview sees them as unknown instead of half known.
    const identity = new sesv2.EmailIdentity(
      `${name}-identity`,
      { region, emailIdentity: domain, configurationSetName },
      { parent: this },
    );
    this.arn = identity.arn;
    this.dkimRecords = dkimRecordsOf(identity, args);
    const dkim = this.dkimRecords.flatMap((record, index) =>
      publish(`dkim-${index + 1}`, { name: record.name, type: "CNAME", values: [record.value] }),
    );
    if (args.waitForVerification) {
      new ses.DomainIdentityVerification(
        `${name}-verified`,
        { region, domain: identity.emailIdentity },
        { parent: this, dependsOn: dkim, customTimeouts: { create: "45m" } },
      );
    }

    const mailFromDomain = `${args.mailFromSubdomain ?? "bounce"}.${domain}`;
    const mx = `10 feedback-smtp.${region}.amazonses.com`;
    const txt = ["v=spf1 include:amazonses.com ~all", ...(args.mailFromTxt ?? [])];
    const mailFromRecords = [
      ...publish("mail-from-mx", { name: mailFromDomain, type: "MX", values: [mx] }),
      ...publish("mail-from-spf", { name: mailFromDomain, type: "TXT", values: txt }),
    ];
    // REJECT_MESSAGE would hold back alerts while the MX is pending or broken. DKIM alone still passes DMARC.
    new sesv2.EmailIdentityMailFromAttributes(
      `${name}-mail-from`,
      { region, emailIdentity: identity.emailIdentity, mailFromDomain, behaviorOnMxFailure: "USE_DEFAULT_VALUE" },
      { parent: this, dependsOn: mailFromRecords },
    );
    this.mailFromDomain = mailFromDomain;

    if (dmarc) publish("dmarc", { name: `_dmarc.${domain}`, type: "TXT", values: [dmarcValue(dmarc)] });
    authorizeDelegates(name, identity, args, this);
    verifyRecipients(name, args, { parent: this });
    this.registerOutputs({ arn: this.arn, mailFromDomain, dkimRecords: this.dkimRecords });
  }
}

function authorizeDelegates(
  name: string,
  identity: sesv2.EmailIdentity,
  args: MailIdentityArgs,
  parent: pulumi.Resource,
) {
  for (const [policyName, delegate] of Object.entries(args.delegates ?? {})) {
    const policy = identity.arn.apply((arn) => delegatePolicy(arn, args.domain, delegate));
    new sesv2.EmailIdentityPolicy(
      `${name}-delegate-${policyName}`,
      { region: args.region, emailIdentity: identity.emailIdentity, policyName, policy },
      { parent },
    );
  }
}

/** An address is verified once for a whole account and region, so no stack deletes it. */
export function verifyRecipients(
  name: string,
  { domain, region, verifiedRecipients = [], knownRecipients = [] }: MailIdentityArgs,
  opts: pulumi.CustomResourceOptions = {},
) {
  for (const emailIdentity of verifiedRecipients) {
    // The domain vouches for its own addresses, and an address's own identity would override the domain's settings.
    if (isWithin(emailIdentity.replace(/.*@/, ""), domain)) continue;
    const asItIs = { import: emailIdentity, ignoreChanges: ["configurationSetName", "dkimSigningAttributes", "tags"] };
    const keeping = { ...opts, retainOnDelete: true, ...(knownRecipients.includes(emailIdentity) && asItIs) };
    new sesv2.EmailIdentity(`${name}-recipient-${emailIdentity}`, { region, emailIdentity }, keeping);
  }
}

export function dkimZoneOf({ region, dkimZone }: Pick<MailIdentityArgs, "region" | "dkimZone">): string {
  return dkimZone ?? (REGIONS_WITH_DKIM_ZONE.has(region) ? `dkim.${region}.amazonses.com` : "dkim.amazonses.com");
}

function dkimRecordsOf(identity: sesv2.EmailIdentity, args: MailIdentityArgs): DkimRecord[] {
  // The tokens are public, but share a property with the field for a private key.
  const tokens = pulumi.unsecret(identity.dkimSigningAttributes).apply((dkim) => threeOf(dkim?.tokens, args));
  // Always three, so that a preview shows the records before the tokens are known.
  return [0, 1, 2].map((index) => ({
    name: tokens.apply((all) => `${all[index]}._domainkey.${args.domain}`),
    value: tokens.apply((all) => `${all[index]}.${dkimZoneOf(args)}`),
  }));
}

function threeOf(tokens: string[] | undefined, { domain }: MailIdentityArgs): string[] {
  if (tokens?.length === 3) return tokens;
  if (!tokens && pulumi.runtime.getMonitor() instanceof MockMonitor) return MOCK_TOKENS;
  throw new pulumi.RunError(
    `SES gave ${tokens?.length ?? 0} DKIM tokens for ${domain} instead of three, so it does not use Easy DKIM. ` +
      "For an identity that was made elsewhere, release it from the state and set existingIdentity, as docs/reference/stack.md says.",
  );
}
