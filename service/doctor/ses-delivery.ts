import { type Finding, findingsOn } from "../base/finding.ts";
import { domainOf } from "../mail/address.ts";
import { awsFailure } from "../mail/aws/errors.ts";
import { judgeAccount, MAX_QUOTA_PERCENT } from "../mail/aws/ses-account.ts";
import { openSes, type Ses } from "../mail/aws/ses.ts";
import type { AwsSettings } from "../mail/aws/settings.ts";
import type { Scope } from "../net/deadline.ts";

/** Left unused, so that many recipients at one question a second end in "skipped" instead of a timeout. */
const RESERVE_MS = 6000;

/** Whether SES will take mail from `sender` for each of `recipients`. */
export async function diagnoseSes(
  aws: AwsSettings,
  { sender, recipients }: { sender: string | undefined; recipients: string[] },
  scope: Scope,
): Promise<Finding[]> {
  const ses = openSes(aws, scope);
  let account;
  try {
    account = await ses.account();
  } catch (error) {
    return [awsFailure("ses", "ses:GetAccount", error)];
  }
  const findings = judgeAccount(account, aws.region, {
    risk: "warn",
    sandbox: "warn",
    maxQuotaPercent: MAX_QUOTA_PERCENT,
  });
  const maySendAs = verifier(ses);
  if (sender) findings.push(await senderFinding(sender, maySendAs, aws.region));
  const sandboxed = !account.ProductionAccessEnabled;
  if (sandboxed) findings.push(...(await forEach(recipients, sandboxQuestion(maySendAs), scope)));
  return [...findings, ...(await forEach(recipients, suppressionQuestion(ses), scope))];
}

type Verifier = (address: string) => Promise<boolean>;

/** An address counts as verified through its domain, any domain above that, or itself. */
function verifier(ses: Ses): Verifier {
  const known = new Map<string, boolean | undefined>();
  return async (address) => {
    const labels = domainOf(address).split(".");
    const domains = labels.slice(0, -1).map((_, index) => labels.slice(index).join("."));
    for (const identity of [...domains, address]) {
      if (!known.has(identity)) known.set(identity, await ses.isVerified(identity));
      if (known.get(identity)) return true;
    }
    return false;
  };
}

async function senderFinding(sender: string, isVerified: Verifier, region: string): Promise<Finding> {
  const { ok, fail } = findingsOn("identity");
  try {
    if (await isVerified(sender)) return ok(`SES has verified the sender ${sender}`);
    const fix = "publish the DKIM records; SES can take 72 hours to see them";
    return fail(`SES has not verified ${domainOf(sender)} in ${region}`, fix);
  } catch (error) {
    return awsFailure("identity", "ses:GetEmailIdentity", error);
  }
}

interface Question {
  topic: string;
  action: string;
  fine: string;
  faultOf(address: string): Promise<[message: string, fix: string] | undefined>;
}

function sandboxQuestion(isVerified: Verifier): Question {
  const fix = "verify it in SES and follow the link in Amazon's mail, or leave the sandbox";
  return {
    topic: "sandbox",
    action: "ses:GetEmailIdentity",
    fine: "every recipient is verified",
    faultOf: async (address) =>
      (await isVerified(address)) ? undefined : [`${address} is not verified, so SES refuses it`, fix],
  };
}

function suppressionQuestion(ses: Ses): Question {
  return {
    topic: "ses-suppressed",
    action: "ses:GetSuppressedDestination",
    fine: "no recipient is on the account's suppression list",
    async faultOf(address) {
      const reason = await ses.suppressionOf(address);
      if (!reason) return undefined;
      return [
        `SES drops mail to ${address}, after a ${reason.toLowerCase()}`,
        `mend the mailbox, then: watchpost suppressions remove ${address}`,
      ];
    },
  };
}

async function forEach(addresses: string[], question: Question, scope: Scope): Promise<Finding[]> {
  const { ok, fail, skipped } = findingsOn(question.topic);
  const faults: Finding[] = [];
  for (const [index, address] of addresses.entries()) {
    if (scope.remainingMs < RESERVE_MS) {
      return [...faults, skipped(`there was no time for ${addresses.length - index} of the recipients`)];
    }
    try {
      const fault = await question.faultOf(address);
      if (fault) faults.push(fail(...fault));
    } catch (error) {
      return [...faults, awsFailure(question.topic, question.action, error)];
    }
  }
  return faults.length > 0 || addresses.length === 0 ? faults : [ok(question.fine)];
}
