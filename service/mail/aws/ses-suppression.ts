import { SECOND } from "../../base/duration.ts";
import { messageOf } from "../../base/errors.ts";
import { redact } from "../../base/redact.ts";
import { withDeadline } from "../../net/deadline.ts";
import type { AwsSettings } from "./settings.ts";

/** Someone is waiting for the answer. */
const TIME_LIMIT_MS = 8 * SECOND;

export interface AccountLift {
  status: "removed" | "absent" | "unknown";
  /** A sentence for the user. */
  message: string;
}

/** SES keeps a list of its own, and while an address is on it, it takes our mail and drops it. Never rejects. */
export async function liftAccountSuppression(aws: AwsSettings | undefined, spellings: string[]): Promise<AccountLift> {
  const unknown = (why: string): AccountLift => ({
    status: "unknown",
    message:
      `SES's own suppression list was not changed: ${why}. If you send through SES, run: ` +
      `aws sesv2 delete-suppressed-destination --email-address '${spellings[0]?.replaceAll("'", "'\\''")}'` +
      (aws ? ` --region ${aws.region}` : ""),
  });
  if (!aws) return unknown("the service has no AWS settings");

  const { openSes } = await import("./ses.ts");
  let removed = false;
  try {
    await withDeadline(TIME_LIMIT_MS, async (scope) => {
      const ses = openSes(aws, scope);
      // SES minds the case of an address here, and nowhere else.
      for (const address of new Set(spellings)) if (await ses.lift(address)) removed = true;
    });
  } catch (error) {
    if (!removed) return unknown(redact(messageOf(error)).replace(/\.$/, ""));
  }
  return removed
    ? { status: "removed", message: "It was taken off SES's own suppression list." }
    : { status: "absent", message: "It is not on SES's own suppression list." };
}
