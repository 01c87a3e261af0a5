import { z } from "zod";
import { flag, integer } from "../base/config-values.ts";
import { problemsIn } from "../base/finding.ts";
import { awsFailure } from "../mail/aws/errors.ts";
import { judgeAccount, MAX_QUOTA_PERCENT } from "../mail/aws/ses-account.ts";
import { NO_AWS_SETTINGS } from "../mail/aws/settings.ts";
import { MonitorError, NotEquipped } from "../net/errors.ts";
import { defineCheck } from "./check.ts";

export const sesAccount = defineCheck({
  schema: z
    .strictObject({
      type: z.literal("ses-account"),
      maxQuotaPercent: integer(1, 100).default(MAX_QUOTA_PERCENT).describe("How much of the 24-hour quota may be used"),
      allowSandbox: flag.default(false).describe("Whether an account in the sandbox passes"),
    })
    .describe("The SES account's quota, sandbox and reputation status. With --secrets it needs no keys."),
  label: () => "ses-account",
  async run({ maxQuotaPercent, allowSandbox }, { scope, services: { aws } }) {
    if (!aws) throw new NotEquipped(NO_AWS_SETTINGS);
    const { openSes } = await import("../mail/aws/ses.ts");
    try {
      const rules = { risk: "fail", sandbox: allowSandbox ? "warn" : "fail", maxQuotaPercent } as const;
      return { problems: problemsIn(judgeAccount(await openSes(aws, scope).account(), aws.region, rules)) };
    } catch (error) {
      const finding = awsFailure("ses", "ses:GetAccount", error);
      if (finding.status === "skipped") throw new MonitorError(finding.message);
      return { problems: problemsIn([finding]) };
    }
  },
});
