import type { z } from "zod";
import { SMTP_REGIONS } from "../../service/mail/smtp-password.ts";
import { isWithin } from "../components/names.ts";
import { type DnsRecord, mailServerRecords, mergeRecords } from "../components/records.ts";
import { HELP, type Keys, keys, problem } from "./keys.ts";
import { contradictions } from "./rules.ts";
import type { StackConfig } from "./stack-config.ts";

export interface ConfigSource {
  project: string;
  stack: string;
  /** Every key with its namespace, as Pulumi passes them. */
  values: Record<string, string>;
}

/** The stack's settings, or every problem with them. */
export function readConfig({ project, stack, values }: ConfigSource): StackConfig | { problems: string[] } {
  const own: Record<string, string> = { environment: stack };
  for (const [key, value] of Object.entries(values)) {
    if (key.startsWith(`${project}:`)) own[key.slice(project.length + 1)] = value.trim();
  }
  const region = values["aws:region"] ?? "";
  const parsed = keys.safeParse(own);
  const problems = [
    ...unknownKeys(own),
    ...new Set(parsed.error?.issues.map((issue) => describe(issue, own))),
    ...regionProblems(region),
  ];
  if (!parsed.success) return { problems };

  const config = resolve(parsed.data, region);
  problems.push(...contradictions(config, parsed.data));
  return problems.length > 0 ? { problems } : config;
}

function resolve(given: Keys, region: string): StackConfig {
  const { environment, dmarcPolicy, senderLimits, serverAddresses: addresses, serverLocations: locations } = given;
  const isProduction = environment === "production";
  const host = `${environment}.${given.domain}`;
  const domain = isProduction ? given.domain : host;
  const alias = isProduction && given.apexAlias ? domain : undefined;
  const inboundDomain = given.inbound ? (given.inboundDomain ?? `inbound.${domain}`) : undefined;
  // The service tests its own mail path with these.
  const ownRecipients = ["*@simulator.amazonses.com", ...(inboundDomain ? [`*@${inboundDomain}`] : [])];
  return {
    ...given,
    region,
    baseDomain: given.domain,
    domain,
    fromAddress: given.fromAddress ?? `watchpost@${domain}`,
    mailFromDomain: `${given.mailFromSubdomain}.${domain}`,
    dmarc:
      dmarcPolicy === "existing" || given.existingIdentity
        ? undefined
        : { policy: dmarcPolicy, reportsTo: given.dmarcReportsTo },
    server: addresses.length > 0 ? { host, addresses, alias, locations } : undefined,
    inboundDomain,
    senderLimits: { ...senderLimits, recipients: senderLimits.recipients?.concat(ownRecipients) },
    extraRecords: mergeRecords([...mailServerOf(given, domain), ...txtRecordsOf(given, domain)]),
  };
}

function mailServerOf({ mailServer }: Keys, domain: string): DnsRecord<string>[] {
  if (!mailServer) return [];
  const { subdomain, addresses, dkimSelector: selector, dkimPublicKey: publicKey } = mailServer;
  const dkim = publicKey ? { selector, publicKey } : undefined;
  return mailServerRecords({ domain, host: `${subdomain}.${domain}`, addresses, dkim });
}

function txtRecordsOf({ txtRecords, domain: baseDomain }: Keys, domain: string): DnsRecord<string>[] {
  return Object.entries(txtRecords).map(([given, values]) => {
    const name = given.toLowerCase().replace(/\.$/, "");
    const isFull = given.endsWith(".") || isWithin(name, baseDomain);
    return { name: name === "@" ? domain : isFull ? name : `${name}.${domain}`, type: "TXT", values };
  });
}

function describe(issue: z.core.$ZodIssue, own: Record<string, string>): string {
  const key = issue.path[0] as keyof Keys;
  const { expected, example, path } = HELP[key];
  if (!path) return problem(key, own[key], expected, example);
  // A structured value is not repeated: it is long, and a private key may have been pasted into it.
  const isWhole = issue.path.length === 1 && issue.code === "invalid_type";
  const message = isWhole
    ? `expected ${expected}`
    : ((issue.code === "invalid_key" && issue.issues[0]) || issue).message;
  return `${issue.path.join(".")}: ${message}. For example: pulumi config set --path '${key}${path}' ${example}`;
}

function unknownKeys(own: Record<string, string>): string[] {
  const known = [...Object.keys(HELP), "aws:region"].join(", ");
  return Object.keys(own)
    .filter((key) => !Object.hasOwn(HELP, key))
    .map((key) => `${key} is not a key of this stack, which has ${known}. Remove it: pulumi config rm ${key}`);
}

function regionProblems(region: string): string[] {
  if (SMTP_REGIONS.includes(region)) return [];
  return [
    problem("aws:region", region, `a region with an SES SMTP endpoint (${SMTP_REGIONS.join(", ")})`, "us-east-1"),
  ];
}
