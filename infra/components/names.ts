import { createHash } from "node:crypto";

export interface Account {
  region: string;
  accountId: string;
}

/** Where a stack's receipt rule goes. Policies must name the rule before it exists. */
export interface ReceiptRule {
  name: string;
  ruleSet: string;
  /** No rule set is active yet, so this one has to be created. */
  isNewSet: boolean;
}

export function arnOf({ region, accountId }: Account, service: string, resource: string): string {
  return `arn:${region.startsWith("us-gov-") ? "aws-us-gov" : "aws"}:${service}:${region}:${accountId}:${resource}`;
}

export function receiptRuleArn(account: Account, { ruleSet, name }: ReceiptRule): string {
  return arnOf(account, "ses", `receipt-rule-set/${ruleSet}:receipt-rule/${name}`);
}

/** A name for what Pulumi does not name itself. Like the identity, it is unique in an account and region. */
export function nameFor(domain: string): string {
  const name = `watchpost-${domain.replaceAll(".", "-")}`;
  if (name.length <= 64) return name;
  return `${name.slice(0, 55)}-${createHash("sha256").update(domain).digest("hex").slice(0, 8)}`;
}

export function isWithin(name: string, domain: string): boolean {
  return name === domain || name.endsWith(`.${domain}`);
}
