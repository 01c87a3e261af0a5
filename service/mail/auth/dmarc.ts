import { type Finding, findingsOn } from "../../base/finding.ts";
import { domainOf } from "../address.ts";
import type { MailIdentity } from "./identity.ts";
import { organizationOf } from "./organization.ts";
import { parseTags } from "./tags.ts";
import type { Zone } from "./zone.ts";

const { ok, warn, fail } = findingsOn("dmarc");

const POLICIES = ["none", "quarantine", "reject"];

const isDmarc = (record: string) => /^[vV]\s*=\s*DMARC1\s*(;|$)/.test(record);

/** RFC 7489, section 6.6.3: the From domain's own record, or else that of its organizational domain. */
export async function diagnoseDmarc(identity: MailIdentity, zone: Zone, absent: "warn" | "fail"): Promise<Finding[]> {
  const { domain } = identity;
  for (const owner of new Set([domain, organizationOf(domain)])) {
    const name = `_dmarc.${owner}`;
    const texts = await zone.txt(name);
    const [record, ...others] = texts.filter(isDmarc);
    if (others.length > 0) {
      return [fail(`${name} has ${others.length + 1} DMARC records, so receivers ignore them all`, "keep only one")];
    }
    if (record !== undefined) {
      const tags = parseTags(record);
      return [judge(identity, owner, tags), ...(await unwantedReports(owner, tags, zone))];
    }
    const attempt = texts.find((text) => /dmarc1|\bp=/i.test(text));
    if (attempt) return [fail(`receivers ignore "${attempt}" at ${name}`, 'start it with exactly "v=DMARC1;"')];
  }
  const fix = `publish TXT "v=DMARC1; p=none" at _dmarc.${domain}`;
  return [{ warn, fail }[absent](`${domain} has no DMARC record, and inherits none`, fix)];
}

function judge({ domain, mailFromDomain = domain }: MailIdentity, owner: string, tags: Map<string, string>): Finding {
  const name = `_dmarc.${owner}`;
  const valueOf = (tag: string) => tags.get(tag)?.toLowerCase();
  const invalid = ["p", ...(tags.has("sp") ? ["sp"] : [])].find((tag) => !POLICIES.includes(valueOf(tag) ?? ""));
  if (invalid) {
    const seen = tags.has(invalid) ? `${invalid}=${tags.get(invalid)}, which is no policy` : "no p=";
    return fail(`${name} has ${seen}`, `write ${invalid}=none, quarantine or reject, with ";" between the tags`);
  }
  if (organizationOf(mailFromDomain) !== organizationOf(domain)) {
    return fail(`SPF for ${mailFromDomain} does not count for ${domain}`, `use a MAIL FROM domain under ${domain}`);
  }
  const inherited = owner !== domain;
  if (valueOf("aspf") === "s" && mailFromDomain !== domain) {
    return fail(
      `${name} has aspf=s, so SPF for ${mailFromDomain} does not count for ${domain}, and DKIM stands alone`,
      inherited ? `publish a record without aspf=s at _dmarc.${domain}` : "remove aspf=s",
    );
  }
  if (inherited) return ok(`${domain} inherits the policy "${valueOf("sp") ?? valueOf("p")}" from ${name}`);
  return ok(`${domain} has the policy "${valueOf("p")}"`);
}

/** RFC 7489, section 7.1: another organization gets the reports only if its own DNS asks for them. */
async function unwantedReports(owner: string, tags: Map<string, string>, zone: Zone): Promise<Finding[]> {
  const addresses =
    tags
      .get("rua")
      ?.toLowerCase()
      .match(/mailto:[^\s,!]+@[^\s,!]+/g) ?? [];
  const findings: Finding[] = [];
  for (const receiver of new Set(addresses.map(domainOf))) {
    if (organizationOf(receiver) === organizationOf(owner)) continue;
    const name = `${owner}._report._dmarc.${receiver}`;
    // Someone else's broken DNS is no fault in our mail.
    const consent = await zone.txt(name).catch(() => []);
    if (consent.some(isDmarc)) continue;
    findings.push(warn(`no consent to reports was found for ${receiver}`, `have TXT "v=DMARC1;" published at ${name}`));
  }
  return findings;
}
