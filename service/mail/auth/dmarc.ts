import { type Finding, findingsOn } from "../../base/finding.ts";
import { domainOf } from "../address.ts";
import { asksForReports, badOptions, POLICIES } from "./dmarc-syntax.ts";
import type { MailIdentity } from "./identity.ts";
import { organizationOf } from "./organization.ts";
import { parseTags, repeatedTag } from "./tags.ts";
import type { Zone } from "./zone.ts";

const { ok, warn, fail } = findingsOn("dmarc");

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
      const repeated = repeatedTag(record);
      if (repeated) return [fail(`${name} has ${repeated}= twice, which makes the record invalid`, "keep only one")];
      const tags = parseTags(record);
      const faults = [
        policyFault(name, tags) ?? [],
        alignmentFault(identity, owner, tags) ?? [],
        ignoredOptions(name, tags),
      ].flat();
      return [
        ...(faults.length > 0 ? faults : [policyOf(domain, owner, tags)]),
        ...(await unwantedReports(owner, tags, zone)),
      ];
    }
    const attempt = texts.find((text) => /dmarc1|\bp=/i.test(text));
    if (attempt) return [fail(`receivers ignore "${attempt}" at ${name}`, 'start it with exactly "v=DMARC1;"')];
  }
  const fix = `publish TXT "v=DMARC1; p=none" at _dmarc.${domain}`;
  return [{ warn, fail }[absent](`${domain} has no DMARC record, and inherits none`, fix)];
}

type Tags = Map<string, string>;

/** Section 6.6.3 again: without a valid policy, a record counts only if it asks for reports. */
function policyFault(name: string, tags: Tags): Finding | undefined {
  const invalid = ["p", ...(tags.has("sp") ? ["sp"] : [])].find(
    (tag) => !POLICIES.includes(tags.get(tag)?.toLowerCase() ?? ""),
  );
  if (!invalid) return undefined;
  const seen = tags.has(invalid) ? `${invalid}=${tags.get(invalid)}, which is no policy` : "no p=";
  const fix = `write ${invalid}=none, quarantine or reject, with ";" between the tags`;
  return asksForReports(tags)
    ? warn(`${name} has ${seen}, so the policy counts as "none"`, fix)
    : fail(`${name} has ${seen}`, fix);
}

function ignoredOptions(name: string, tags: Tags): Finding[] {
  return badOptions(tags).map(({ tag, value, expected }) =>
    warn(`${name} has ${tag}=${value}, which is not valid`, `give ${tag}= ${expected}`),
  );
}

function alignmentFault(
  { domain, mailFromDomain = domain }: MailIdentity,
  owner: string,
  tags: Tags,
): Finding | undefined {
  if (organizationOf(mailFromDomain) !== organizationOf(domain)) {
    return fail(`SPF for ${mailFromDomain} does not count for ${domain}`, `use a MAIL FROM domain under ${domain}`);
  }
  if (tags.get("aspf")?.toLowerCase() !== "s" || mailFromDomain === domain) return undefined;
  return fail(
    `_dmarc.${owner} has aspf=s, so SPF for ${mailFromDomain} does not count for ${domain}, and DKIM stands alone`,
    owner === domain ? "remove aspf=s" : `publish a record without aspf=s at _dmarc.${domain}`,
  );
}

function policyOf(domain: string, owner: string, tags: Tags): Finding {
  if (owner === domain) return ok(`${domain} has the policy "${tags.get("p")?.toLowerCase()}"`);
  return ok(`${domain} inherits the policy "${(tags.get("sp") ?? tags.get("p"))?.toLowerCase()}" from _dmarc.${owner}`);
}

/** RFC 7489, section 7.1: another organization gets the reports only if its own DNS asks for them. */
async function unwantedReports(owner: string, tags: Tags, zone: Zone): Promise<Finding[]> {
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
