// Who may send as the domain: the stack's own sender, and delegates.
import type { PolicyStatement } from "@pulumi/aws/iam/index.js";
import { type Account, arnOf } from "./names.ts";
import { fromSources, policyOf } from "./policies.ts";

export const SEND_ACTIONS = ["SendRawEmail", "SendEmail"] as const;

/** Addresses are case-sensitive patterns, in which `*` stands for any text and `?` for one character. */
export interface SendingLimits {
  /** Default: any address at the domain, but none at its subdomains. */
  from?: string[];
  displayName?: string;
  /** Every To, Cc and Bcc address must match one. */
  recipients?: string[];
  /** Where a message may ask for its bounces to go. */
  feedbackAddresses?: string[];
  /** ISO 8601. */
  notBefore?: string;
  notAfter?: string;
  /** Default: `SendRawEmail` for a sender, and both for a delegate. */
  actions?: (typeof SEND_ACTIONS)[number][];
}

/** Someone else who may send through the identity, with credentials of their own. */
export interface Delegate extends SendingLimits {
  accounts?: string[];
  /** The ARNs of IAM users and roles. */
  users?: string[];
  /** An AWS service, such as `cognito-idp.amazonaws.com`, and the one resource for which it may send. */
  service?: { name: string; sourceArn: string };
  /** The ID of an AWS organization, for all of its accounts. */
  organization?: string;
}

export function senderPolicy(
  sender: Account & { domain: string; configurationSet?: string },
  limits: SendingLimits = {},
): string {
  const { domain, configurationSet } = sender;
  // In the sandbox SES checks each recipient's identity too, so the condition sets the limit, not the resource.
  // It also checks the configuration set, even one that is only the identity's default.
  const resources = ["identity/*", ...(configurationSet ? [`configuration-set/${configurationSet}`] : [])];
  return policyOf({
    Sid: "SendAsOwnDomain",
    Effect: "Allow",
    Action: (limits.actions ?? ["SendRawEmail"]).map((action) => `ses:${action}`),
    Resource: resources.map((resource) => arnOf(sender, "ses", resource)),
    Condition: conditionsOf(domain, limits),
  });
}

export function delegatePolicy(identityArn: string, domain: string, delegate: Delegate): string {
  return policyOf(
    ...granteesOf(delegate).map((grantee): PolicyStatement => ({
      Effect: "Allow",
      Action: (delegate.actions ?? SEND_ACTIONS).map((action) => `ses:${action}`),
      Resource: identityArn,
      ...grantee,
      Condition: { ...grantee.Condition, ...conditionsOf(domain, delegate) },
    })),
  );
}

function granteesOf({ accounts = [], users = [], service, organization }: Delegate) {
  const grantees: Pick<PolicyStatement, "Sid" | "Principal" | "Condition">[] = [];
  if (accounts.length + users.length > 0) {
    grantees.push({ Sid: "AccountsAndUsers", Principal: { AWS: [...accounts, ...users] } });
  }
  if (service) {
    const accountId = service.sourceArn.split(":")[4] ?? "";
    grantees.push({ Sid: "Service", ...fromSources(service.name, accountId, [service.sourceArn]) });
  }
  if (organization) {
    const Condition = { StringEquals: { "aws:PrincipalOrgID": organization } };
    grantees.push({ Sid: "Organization", Principal: "*", Condition });
  }
  return grantees;
}

function conditionsOf(domain: string, limits: SendingLimits) {
  const { from = [`*@${domain}`], displayName, recipients, feedbackAddresses, notBefore, notAfter } = limits;
  return {
    // Never left out: an identity also covers its subdomains, so production's would reach staging's addresses.
    StringLike: { "ses:FromAddress": from, ...(displayName && { "ses:FromDisplayName": displayName }) },
    ...(recipients && { "ForAllValues:StringLike": { "ses:Recipients": recipients } }),
    // A message that names no feedback address has its bounces sent to From.
    ...(feedbackAddresses && { StringLikeIfExists: { "ses:FeedbackAddress": feedbackAddresses } }),
    ...(notBefore && { DateGreaterThanEquals: { "aws:CurrentTime": notBefore } }),
    ...(notAfter && { DateLessThanEquals: { "aws:CurrentTime": notAfter } }),
  };
}
