import { addressesOfList, addressIn } from "./address.ts";
import { decodeHeader } from "./encodings.ts";
import { header } from "./mime.ts";
import type { Notice } from "./notice.ts";
import type { Report } from "./report.ts";
import { diagnosticIn, sectionsOf, soleAddressee } from "./sections.ts";
import { commandOf, hasCode, remoteHostOf } from "./smtp-text.ts";

const DELAYED =
  /has been delayed|is delayed|not yet been delivered|warning (?:message )?only|only a temporary|will (?:be retried|continue|keep trying)|still undelivered/i;
const DELIVERED = /(?:was|been) (?:successfully (?:delivered|relayed)|delivered successfully)/i;

/** Reads a notice that is written for people, as those of Exim, qmail, Sendmail, Exchange and Gmail are. */
export function readText(notice: Notice): Report[] {
  const sections = sectionsOf(notice);
  const named = addressesOfList(header(notice.message, "x-failed-recipients"));
  const listed = [...sections.values()].map(({ address }) => address);
  const recipients = [named, listed, soleAddressee(notice)].find((list) => list.length > 0) ?? [];
  const action = DELAYED.test(notice.text) ? "delayed" : DELIVERED.test(notice.text) ? "delivered" : "failed";
  // Of a notice about several recipients, only what comes before the first can be about them all.
  const end = recipients.length > 1 && listed[0] ? notice.text.indexOf(listed[0]) : Infinity;
  const shared = notice.text.slice(0, Math.min(end, 8000));
  const subject = decodeHeader(header(notice.message, "subject"));

  return recipients.map((recipient) => {
    const section = sections.get(recipient.toLowerCase())?.text ?? shared;
    const whole = recipients.length > 1 && section !== shared && hasCode(section) ? "" : shared;
    // Some notices give the server's reply first and the address after it.
    const diagnostic = diagnosticIn(hasCode(section) || !hasCode(whole) ? section : whole).trim();

    return {
      format: "Text",
      recipient,
      action,
      alias: addressIn(/(?:generated|expanded) from:? (\S+)/.exec(section)?.[1] ?? ""),
      diagnostic: withoutHeading(diagnostic, recipient) || diagnosticIn(whole),
      context: whole && `${/^returned mail: (.*)/i.exec(subject)?.[1] ?? ""} ${whole}`,
      remoteHost: remoteHostOf(section) || remoteHostOf(whole),
      command: commandOf(section) || commandOf(whole),
    };
  });
}

function withoutHeading(text: string, address: string): string {
  const bare = text.replace(/^[<"*\s]+/, "");
  return bare.startsWith(address) ? bare.slice(address.length).replace(/^[>":\s]+/, "") : text;
}
