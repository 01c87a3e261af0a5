import { type Finding, findingsOn } from "../base/finding.ts";
import type { MailSettings } from "../mail/settings.ts";
import { diagnoseSmtpError } from "../mail/smtp-errors.ts";
import { SmtpSession, trustOf } from "../mail/smtp-session.ts";
import type { Scope } from "../net/deadline.ts";
import { formatAddress } from "../net/errors.ts";

const { ok, warn, fail } = findingsOn("smtp");

/** Connects and logs in as an alert would, and leaves before MAIL FROM. */
export async function diagnoseSmtp(settings: MailSettings, scope: Scope): Promise<Finding[]> {
  const server = formatAddress(settings.host, settings.port);
  scope.phase = `waiting for ${server}`;
  const session = new SmtpSession(settings, trustOf(settings));
  scope.defer(() => session.quit());
  try {
    const { loggedIn, encrypted } = await session.greet();
    const how = encrypted ? "over TLS" : "without TLS";
    if (loggedIn) return [ok(`logged in to ${server} ${how}`)];
    if (!settings.credentials) return [ok(`${server} answers ${how}; no login is set`)];
    const secret = "pass" in settings.credentials ? "password" : "token";
    return [
      warn(`${server} offers no login ${how}, so the ${secret} is not used`, "check the port, or remove the login"),
    ];
  } catch (error) {
    const { problem, advice } = diagnoseSmtpError(error, server, { from: settings.from.address, to: "" });
    return [fail(`${server}: ${problem}`, advice ?? "check the host and port, and that no firewall is in the way")];
  }
}
