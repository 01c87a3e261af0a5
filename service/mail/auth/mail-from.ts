import { type Finding, findingsOn } from "../../base/finding.ts";
import type { MailIdentity } from "./identity.ts";
import type { Zone } from "./zone.ts";

const { ok, warn, fail, skipped } = findingsOn("mail-from");

/** Bounces go to the envelope sender's domain. SES falls back to its own unless that has exactly SES's MX. */
export async function diagnoseMailFrom(identity: MailIdentity, zone: Zone): Promise<Finding[]> {
  const { mailFromDomain, sesRegion } = identity;
  if (sesRegion && !mailFromDomain) return [skipped("only the stack's files name SES's MAIL FROM domain")];
  const domain = mailFromDomain ?? identity.domain;
  const hosts = await zone.mx(domain);
  return [sesRegion ? judgeForSes(domain, hosts, sesRegion) : judge(domain, hosts)];
}

function judgeForSes(domain: string, hosts: string[], region: string): Finding {
  const wanted = `feedback-smtp.${region}.amazonses.com`;
  if (hosts.length === 0) return fail(`${domain} has no MX record`, `publish MX "10 ${wanted}" there`);
  if (hosts.length > 1) {
    const message = `${domain} has ${hosts.length} MX records (${hosts.sort().join(", ")}), and SES wants exactly one`;
    return fail(message, `keep only "10 ${wanted}"`);
  }
  if (hosts[0] !== wanted) return fail(`the MX of ${domain} is ${hosts[0] || "."}`, `change it to "10 ${wanted}"`);
  return ok(`${domain} returns bounces to SES`);
}

function judge(domain: string, hosts: string[]): Finding {
  // A null MX (RFC 7505) has the root as its host.
  if (hosts.some(Boolean)) return ok(`${domain} has an MX record for bounces`);
  return warn(`${domain} has no mail server, and some receivers refuse such senders`, "publish an MX record for it");
}
