import { DeliveryError } from "../../base/delivery.ts";
import { codeOf, messageOf } from "../../base/errors.ts";
import { formatAddress, networkError } from "../../net/errors.ts";
import { OAUTH_ADVICE } from "../credentials.ts";
import { tidyReply } from "../smtp-errors.ts";
import type { ImapSettings } from "./settings.ts";

/** Why a mailbox cannot be read. */
export class MailboxError extends Error {
  override name = "MailboxError";
  /** What to change, when waiting will not mend it. */
  readonly fix: string | undefined;

  constructor(problem: string, fix?: string) {
    super(tidyReply(problem));
    this.fix = fix;
  }
}

/** What imapflow adds to an error. */
interface Details {
  authenticationFailed?: boolean;
  mailboxMissing?: boolean;
  tlsFailed?: boolean;
  serverResponseCode?: string;
  responseText?: string;
}

export function mailboxError(error: unknown, { host, port, folder, credentials }: ImapSettings): MailboxError {
  if (error instanceof MailboxError) return error;
  const message = messageOf(error);
  if (error instanceof DeliveryError) {
    return new MailboxError(message, error.failureClass === "ours" ? OAUTH_ADVICE : undefined);
  }
  const details: Details = Object(error);
  const answer = details.responseText ?? message;
  if (details.authenticationFailed && details.serverResponseCode !== "UNAVAILABLE") {
    const fix =
      "tokens" in credentials
        ? "check the user in IMAP_URL, and that the OAuth client may use IMAP on this mailbox"
        : "check the user and password in IMAP_URL; Microsoft 365 needs OAuth, and Gmail that or an app password";
    return new MailboxError(`the login was refused with "${answer}"`, fix);
  }
  if (message.startsWith("Unsupported authentication")) {
    return new MailboxError("the server offers no OAuth login", "put a password into IMAP_URL");
  }
  if (details.mailboxMissing) {
    return new MailboxError(`there is no folder ${folder}`, "correct the path of IMAP_URL, or leave it out for INBOX");
  }
  if (details.responseText) return new MailboxError(`the server answered "${answer}"`);
  if (/certificate|altnames/i.test(message)) {
    const fix = "use the host name it was issued for, and name a private authority in IMAP_CA_FILE";
    return new MailboxError(`its certificate is not trusted: ${message.split(";")[0]}`, fix);
  }
  if (/wrong version number|packet length too long/i.test(message)) {
    return new MailboxError("this port does not start with TLS", "use imap:// instead of imaps://");
  }
  if (details.tlsFailed && /STARTTLS/.test(message) && !codeOf(error)) {
    return new MailboxError("the server offers no TLS, so the login was not sent", "use imaps://, or turn on its TLS");
  }
  return new MailboxError(networkError(error, formatAddress(host, port)).message);
}
