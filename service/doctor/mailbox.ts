import { type Finding, findingsOn } from "../base/finding.ts";
import { hasFeedback } from "../mail/aws/settings.ts";
import { MailboxError } from "../mail/imap/errors.ts";
import { readImapSettings } from "../mail/imap/settings.ts";
import type { Scope } from "../net/deadline.ts";
import type { Setup } from "./setup.ts";

const { ok, warn, fail } = findingsOn("mailbox");

/** Logs in and opens the folder as the service would, and reads no message. */
export async function diagnoseMailbox(setup: Setup, scope: Scope): Promise<Finding[]> {
  const imap = await readImapSettings(setup.env);
  if (!imap) return diagnoseLateBounces(setup);

  const { ImapSession } = await import("../mail/imap/session.ts");
  const session = new ImapSession(imap);
  scope.phase = `waiting for ${imap.name}`;
  scope.defer(() => session.close());
  try {
    const { encrypted } = await session.greet();
    const readable = `${imap.name} can be read, ${encrypted ? "over TLS" : "without TLS"}`;
    const others = sendersElsewhere(setup, imap.credentials.user).join(" and ");
    if (!others) return [ok(readable)];
    const fix = "set IMAP_URL to the sender's mailbox, unless the sender's mail is delivered to this one";
    return [warn(`${readable}, but bounces and replies go to ${others}`, fix)];
  } catch (error) {
    if (!(error instanceof MailboxError)) throw error;
    const fix = error.fix ?? "check the host and port, and that no firewall is in the way";
    return [fail(`${imap.name}: ${error.message}`, fix)];
  }
}

/** The senders whose mailbox the login does not name. A login that is no address tells nothing. */
export function sendersElsewhere({ mail, aws, config }: Setup, login: string): string[] {
  if (!login.includes("@") || hasFeedback(aws)) return [];
  const usual = (mail ?? aws)?.from;
  const senders = config?.actions.flatMap((action) => ("to" in action ? [action.from ?? usual] : [])) ?? [usual];
  // Exchange opens a shared mailbox as `user\mailbox`.
  const owner = mailboxOf(login.replace(/.*\\/, ""));
  const addresses = new Set(senders.flatMap((sender) => sender?.address ?? []));
  return [...addresses].filter((address) => mailboxOf(address) !== owner);
}

const mailboxOf = (address: string) => address.toLowerCase().replace(/\+[^@]*/, "");

/** With `--secrets`, what comes back is a matter of the stack, which the other parts look at. */
function diagnoseLateBounces({ mail, aws, config, secretsDir, env }: Setup): Finding[] {
  const sendsMail = config ? config.actions.some(({ type }) => type === "email" || type === "ses2") : true;
  const sender = (mail ?? aws)?.from;
  if (!sender || !sendsMail || hasFeedback(aws) || (secretsDir && !env.SMTP_URL)) return [];
  return [
    warn(
      "late bounces go unseen: an alert that the server accepts and then cannot deliver counts as told",
      `set IMAP_URL to the mailbox of ${sender.address}`,
    ),
  ];
}
