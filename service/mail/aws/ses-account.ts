import type { GetAccountResponse } from "@aws-sdk/client-sesv2";
import { type Finding, findingsOn } from "../../base/finding.ts";

export const MAX_QUOTA_PERCENT = 80;

export interface AccountRules {
  /** How to count what does not stop mail yet: a review by AWS, or a quota that is nearly used up. */
  risk: "warn" | "fail";
  sandbox: "warn" | "fail";
  maxQuotaPercent: number;
}

export function judgeAccount(account: GetAccountResponse, region: string, rules: AccountRules): Finding[] {
  return [reputation(account, region, rules), sandbox(account, region, rules), quota(account, rules)];
}

function reputation({ EnforcementStatus, SendingEnabled }: GetAccountResponse, region: string, rules: AccountRules) {
  const report = findingsOn("reputation");
  const fix = "find the cause of the bounces or complaints, and answer AWS's case in the Support Center";
  if (EnforcementStatus === "SHUTDOWN") return report.fail(`AWS has paused sending in ${region}`, fix);
  if (SendingEnabled === false) {
    const enable = `aws sesv2 put-account-sending-attributes --sending-enabled --region ${region}`;
    return report.fail(`sending is turned off in ${region}`, enable);
  }
  if (EnforcementStatus === "PROBATION") return report[rules.risk](`AWS is reviewing the account in ${region}`, fix);
  if (EnforcementStatus === "HEALTHY") return report.ok(`the account is in good standing in ${region}`);
  return report.skipped(`SES reports the status "${EnforcementStatus ?? ""}", which is not known here`);
}

function sandbox({ ProductionAccessEnabled, Details }: GetAccountResponse, region: string, rules: AccountRules) {
  const report = findingsOn("sandbox");
  if (ProductionAccessEnabled) return report.ok(`the account has production access in ${region}`);
  return report[rules.sandbox](
    `the account is in the sandbox in ${region}, so only verified recipients get mail`,
    Details?.ReviewDetails?.Status === "PENDING"
      ? "wait for AWS to answer the request for production access"
      : "request production access in the SES console",
  );
}

function quota({ SendQuota }: GetAccountResponse, rules: AccountRules) {
  const report = findingsOn("quota");
  const { Max24HourSend: most, SentLast24Hours: sent = 0, MaxSendRate: rate } = SendQuota ?? {};
  if (most === undefined) return report.skipped("SES reports no quota");
  // -1 stands for no limit.
  if (most < 0) return report.ok(`${sent} messages in 24 hours, with no limit`);
  const usage = `${sent} of ${most} messages in 24 hours`;
  const fix = "ask for a higher sending quota, or find out what else sends from this account";
  if (sent >= most) return report.fail(`used up: ${usage}`, fix);
  if (sent * 100 > most * rules.maxQuotaPercent)
    return report[rules.risk](`over ${rules.maxQuotaPercent}% used: ${usage}`, fix);
  return report.ok(`${usage}, at up to ${rate} a second`);
}
