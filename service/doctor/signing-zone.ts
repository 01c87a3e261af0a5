import { type Finding, findingsOn } from "../base/finding.ts";
import type { MailIdentity } from "../mail/auth/identity.ts";
import { openSes } from "../mail/aws/ses.ts";
import type { AwsSettings } from "../mail/aws/settings.ts";
import { type Scope, settledWithin } from "../net/deadline.ts";

const { fail } = findingsOn("dkim");

/** The stack can only guess the zone that its DKIM records must point into. Gives the identity as SES has it. */
export async function withSigningZone(
  identity: MailIdentity,
  aws: AwsSettings,
  scope: Scope,
): Promise<{ identity: MailIdentity; findings: Finding[] }> {
  // The part on SES reports why it cannot be asked.
  const asking = openSes(aws, scope)
    .signingZoneOf(identity.domain)
    .catch(() => undefined);
  const zone = await settledWithin(asking, scope.remainingMs / 2);
  const dkim = identity.dkim.map(({ name, value }) => ({
    name,
    value: value && zone ? `${value.split(".")[0]}.${zone}` : value,
  }));
  const guess = identity.dkim.find(({ value }, index) => value !== dkim[index]?.value)?.value?.replace(/^[^.]*\./, "");
  if (!guess) return { identity, findings: [] };
  const message = `SES keeps this identity's keys in ${zone}, and the stack points to ${guess}`;
  return {
    identity: { ...identity, dkim },
    findings: [fail(message, `pulumi config set dkimZone ${zone} && pulumi up`)],
  };
}
