import { messageOf } from "../../base/errors.ts";
import { type Finding, findingsOn } from "../../base/finding.ts";
import { MonitorError, networkError } from "../../net/errors.ts";

const BAD_KEY = /UnrecognizedClient|InvalidClientTokenId|InvalidAccessKeyId|Signature|ExpiredToken|InvalidSecurity/;

export const nameOf = (error: unknown) => (error instanceof Error ? error.name : "");

/** What it means that a call of `action`, such as `ses:GetAccount`, threw. Having no right to look is not a fault. */
export function awsFailure(topic: string, action: string, error: unknown): Finding {
  const { fail, skipped } = findingsOn(topic);
  const name = nameOf(error);
  if (name === "CredentialsProviderError") return skipped("there is no AWS key; `pulumi up` writes the reader's");
  if (name.startsWith("AccessDenied")) return skipped(`this AWS key may not ${action}`);
  if (/TooManyRequests|Throttl/.test(name)) return skipped(`AWS is throttling ${action}`);
  if (BAD_KEY.test(name)) {
    return fail(`AWS refuses the key: ${messageOf(error)}`, "run `pulumi up` for the current key, and check the clock");
  }
  const described = networkError(error, "AWS");
  if (described instanceof MonitorError) return skipped(described.message);
  return fail(`${action} failed: ${described.message}`, "check the region, and that HTTPS to AWS is allowed from here");
}
