import { domainToASCII } from "node:url";
import addressparser from "nodemailer/lib/addressparser";
import { z } from "zod";
import { messageOf } from "../base/errors.ts";

export interface Mailbox {
  /** Empty when there is no display name. */
  name: string;
  /** ASCII throughout: SES has no SMTPUTF8, so an international domain is in Punycode. */
  address: string;
}

const LOCAL_PART = /^[\w!#$%&'*+/=?^`{|}~-]+(\.[\w!#$%&'*+/=?^`{|}~-]+)*$/;
const DOMAIN = /^[a-z\d]([a-z\d-]*[a-z\d])?(\.[a-z\d]([a-z\d-]*[a-z\d])?)*$/;
const LONGEST_ADDRESS = 254;

/** Reads `ops@example.com` or `Name <ops@example.com>`. Throws an error that says what is wrong with anything else. */
export function parseMailbox(text: string): Mailbox {
  const refusal = (why: string) => new Error(`${JSON.stringify(text)} is not a mail address; ${why}`);
  if (/\p{Cc}/u.test(text.trim())) throw refusal("it holds a line break or another control character");

  const [mailbox, ...others] = addressparser(text, { flatten: true });
  // The parser takes one address of "a@x b@y" for a name, and that recipient would never hear from us.
  const nameHidesAddress = mailbox && /\S@\S/.test(mailbox.name) && !sameAddress(mailbox.name, mailbox.address);
  if (others.length > 0 || nameHidesAddress) {
    throw refusal("write one address at a time, and put quotes around a name that has a comma");
  }
  const [, local = "", unicodeDomain = ""] = /^(.*)@([^@/?#\\%]*)$/.exec(mailbox?.address ?? "") ?? [];
  if (/\P{ASCII}/u.test(local)) throw refusal("the part before the @ must be ASCII");

  const domain = domainToASCII(unicodeDomain);
  const address = `${local}@${domain}`;
  const wellFormed = LOCAL_PART.test(local) && DOMAIN.test(domain) && address.length <= LONGEST_ADDRESS;
  if (!mailbox || !wellFormed || (mailbox.name && !text.includes("<"))) {
    throw refusal("write ops@example.com or Name <ops@example.com>");
  }
  return { name: mailbox.name, address };
}

/** Splits at the commas and semicolons that are not within a quoted name or a comment. */
export function splitAddresses(text: string): string[] {
  const parts = text.match(/(?:"(?:\\.|[^"\\])*"|\([^()]*\)|[^,;])+/g) ?? [];
  return parts.map((part) => part.trim()).filter(Boolean);
}

function parseMailboxes(text: string): Mailbox[] {
  const parts = splitAddresses(text);
  // A part that is no address is most likely half of a name, which the error for the whole text explains.
  const isList = parts.length > 0 && parts.every((part) => part.includes("@"));
  return (isList ? parts : [text]).map(parseMailbox);
}

function configValue<Value>(parse: (text: string) => Value) {
  return z.string().transform((text, context) => {
    try {
      return parse(text);
    } catch (error) {
      context.addIssue(messageOf(error));
      return z.NEVER;
    }
  });
}

export const mailbox = configValue(parseMailbox);

/** One or more, with commas between them, as a variable holds them. */
export const mailboxes = configValue(parseMailboxes);

/** Addresses are the same whatever their case. */
export function sameAddress(a: string, b: string): boolean {
  return a.toLowerCase() === b.toLowerCase();
}

export function domainOf(address: string): string {
  return address.slice(address.lastIndexOf("@") + 1);
}

/** The address as it is stored and compared. Unlike `parseMailbox` it takes whatever other senders may have used. */
export function bareAddress(text: string): string | undefined {
  const plain = /^[\w.+-]+@[\w.-]+$/.test(text);
  const written = plain ? text : addressparser(text.slice(0, 4 * LONGEST_ADDRESS), { flatten: true })[0]?.address;
  const [, local, unicodeDomain = ""] = /^([^\p{Cc}\p{Cs}]+)@([^@/?#\\%]+)$/u.exec(written ?? "") ?? [];
  const domain = domainToASCII(unicodeDomain).replace(/\.$/, "");
  const address = `${local}@${domain}`.toLowerCase();
  return local && domain && address.length <= LONGEST_ADDRESS ? address : undefined;
}

/** An address that a user gives for the suppression list. It may be one that only other senders write to: `"a b"@x`. */
export function listedAddress(text: string): string {
  const unusual = /^(?:"[ -~]+"|[\w+.-]+)@[^@]+$/.test(text) && DOMAIN.test(domainOf(text));
  return (unusual && bareAddress(text)) || parseMailbox(text).address.toLowerCase();
}
