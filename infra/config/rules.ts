// Settings that are valid one by one, but not together.
import { isWithin, nameFor } from "../components/names.ts";
import { addressRecords, isSpf } from "../components/records.ts";
import { delegatePolicy, senderPolicy, type SendingLimits } from "../components/sending-policies.ts";
import { type Keys, problem } from "./keys.ts";
import type { StackConfig } from "./stack-config.ts";

const MAX_DELEGATES = 20;
const MAX_IDENTITY_POLICY_BYTES = 4096;
const MAX_USER_POLICY_BYTES = 2048;

/** The regions known to receive mail. AWS adds to them, so any other is only warned about. */
const RECEIVING_REGIONS =
  /^(us-east-[12]|us-west-2|ca-central-1|eu-west-[12]|eu-central-1|ap-northeast-1|ap-southeast-[12])$/;

export function contradictions(config: StackConfig, given: Keys): string[] {
  return [
    ...idleKeys(config, given),
    ...senderProblems(config),
    ...delegateProblems(config),
    ...inboundProblems(config),
    ...locationProblems(config),
    ...txtProblems(config),
  ];
}

function* idleKeys({ dmarc, dns, server }: StackConfig, given: Keys) {
  const reasons: [keyof Keys, boolean, string][] = [
    ["dmarcReportsTo", !dmarc, given.existingIdentity ? "existingIdentity is true" : 'dmarcPolicy is "existing"'],
    ["waitForVerification", given.existingIdentity, "existingIdentity is true"],
    ["delegates", given.existingIdentity && Object.keys(given.delegates).length > 0, "existingIdentity is true"],
    ["inboundDomain", !given.inbound, "inbound is not true"],
    ["inboundExpiryDays", !given.inbound, "inbound is not true"],
    ["zoneId", dns === "external", 'dns is "external"'],
    ["serverLocations", dns === "external", 'dns is "external"'],
    ["serverLocations", !server, "serverAddresses, which serve all other places, are not set"],
  ];
  for (const [key, isIdle, reason] of reasons) {
    if (isIdle && given[key]) yield `${key} has no effect while ${reason}. Remove it: pulumi config rm ${key}`;
  }
}

function* senderProblems({ domain, region, fromAddress, senderLimits }: StackConfig) {
  if (!fromAddress.endsWith(`@${domain}`)) {
    const expected = `an address at ${domain}, the only domain that this stack may send as`;
    yield problem("fromAddress", fromAddress, expected, `alerts@${domain}`);
  }
  yield* limitProblems("senderLimits", senderLimits, domain);
  // The service's From address is also its envelope sender, which SES takes as the feedback address.
  for (const key of ["from", "feedbackAddresses"] as const) {
    if (senderLimits[key]?.every((pattern) => !isLike(fromAddress, pattern))) {
      yield `senderLimits.${key} would refuse every alert: add ${fromAddress} to it, or change fromAddress`;
    }
  }
  if (senderLimits.actions?.includes("SendRawEmail") === false) {
    yield "senderLimits.actions would refuse every alert: add SendRawEmail to it";
  }
  const sender = { region, accountId: "000000000000", domain, configurationSet: nameFor(domain) };
  if (senderPolicy(sender, senderLimits).length > MAX_USER_POLICY_BYTES) {
    yield "senderLimits makes a policy of more than the 2 KB that IAM allows a user: use patterns such as *@example.com";
  }
}

function* delegateProblems({ domain, region, delegates }: StackConfig) {
  const all = Object.entries(delegates);
  if (all.length > MAX_DELEGATES) yield `delegates has ${all.length} entries, and SES allows ${MAX_DELEGATES}`;
  for (const [name, delegate] of all) {
    yield* limitProblems(`delegates.${name}`, delegate, domain);
    const policy = delegatePolicy(`arn:aws-us-gov:ses:${region}:000000000000:identity/${domain}`, domain, delegate);
    if (policy.length > MAX_IDENTITY_POLICY_BYTES) {
      yield `delegates.${name} makes a policy of more than the 4 KB that SES allows: split it into two delegates`;
    }
  }
}

function* limitProblems(path: string, { from = [], notBefore, notAfter }: SendingLimits, domain: string) {
  for (const pattern of from.filter((entry) => !entry.endsWith(`@${domain}`))) {
    yield `${path}.from has ${pattern}: expected addresses at ${domain}, the only domain that this stack may send as`;
  }
  if (notBefore && notAfter && notBefore >= notAfter) yield `${path}.notBefore must be earlier than notAfter`;
}

/** IAM's StringLike. */
function isLike(text: string, pattern: string): boolean {
  return new RegExp(`^${pattern.replaceAll(/[.+]/g, "\\$&").replaceAll("?", ".").replaceAll("*", ".*")}$`).test(text);
}

function* inboundProblems({ domain, inboundDomain, mailFromDomain, extraRecords }: StackConfig) {
  if (!inboundDomain) return;
  const taken = [mailFromDomain, ...extraRecords.filter(({ type }) => type === "MX").map(({ name }) => name)];
  if (!isWithin(inboundDomain, domain) || taken.includes(inboundDomain)) {
    const expected = `a name within ${domain} that has no other MX record, unlike ${taken.join(" and ")}`;
    yield problem("inboundDomain", inboundDomain, expected, `replies.${domain}`);
  }
}

function* locationProblems({ server }: StackConfig) {
  const typesOf = (addresses: string[]) => addressRecords("", addresses).map(({ type }) => type);
  const seen = new Set<string>();
  for (const [index, { addresses, ...place }] of (server?.locations ?? []).entries()) {
    const id = JSON.stringify(place);
    if (seen.has(id)) yield `serverLocations.${index} repeats a place: put its addresses in one entry`;
    seen.add(id);
    for (const type of typesOf(addresses).filter((own) => !typesOf(server?.addresses ?? []).includes(own))) {
      yield `serverLocations.${index} has an ${type} record, so serverAddresses needs one for all other places`;
    }
  }
}

function* txtProblems({ domain, mailFromDomain, extraRecords }: StackConfig) {
  for (const { name, values } of extraRecords.filter(({ type }) => type === "TXT")) {
    if (!isWithin(name, domain)) yield `txtRecords has ${name}: expected @, or a name within ${domain}`;
    if (name === `_dmarc.${domain}`) yield `txtRecords has ${name}: use dmarcPolicy and dmarcReportsTo`;
    if (values.filter(isSpf).length > (name === mailFromDomain ? 0 : 1)) {
      yield `txtRecords gives ${name} two SPF values, and receivers would accept neither: keep one`;
    }
  }
}

/** Settings that work, but may not do what was meant. */
export function warnings(config: StackConfig): string[] {
  const { domain, baseDomain, region, dmarc, alarmEmails, inboundDomain, senderLimits } = config;
  const reports = dmarc?.reportsTo?.split("@")[1];
  const { notBefore, notAfter } = senderLimits;
  return [
    // RFC 7489 section 7.1: a domain receives another's reports only if it says so in its own DNS.
    reports &&
      !isWithin(reports, baseDomain) &&
      !isWithin(baseDomain, reports) &&
      `DMARC reports reach ${reports} only if it publishes TXT "v=DMARC1;" at ${domain}._report._dmarc.${reports}`,
    alarmEmails.length === 0 &&
      "The alarms are mailed to nobody. Name someone: pulumi config set alarmEmails <address>",
    inboundDomain &&
      !RECEIVING_REGIONS.test(region) &&
      `Check that SES receives mail in ${region}: not every region does`,
    notBefore && Date.parse(notBefore) > Date.now() && `senderLimits: SES will refuse every alert until ${notBefore}`,
    notAfter && `senderLimits: SES will refuse every alert after ${notAfter}`,
  ].filter((warning) => typeof warning === "string");
}
