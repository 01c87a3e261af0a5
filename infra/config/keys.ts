// Every key of the stack, and the help for it. docs/reference/stack.md describes them.
import { z } from "zod";
import { DMARC_POLICIES } from "../components/dmarc.ts";
import { dkimValue } from "../components/records.ts";
import { SEND_ACTIONS } from "../components/sending-policies.ts";
import {
  address,
  addressPattern,
  domainName,
  instant,
  ipAddress,
  label,
  listOf,
  matching,
  structured,
} from "./values.ts";

const limits = z.strictObject({
  from: listOf(addressPattern, 1).optional(),
  displayName: matching(/^(?!.*["\\$*?])[!-~]([ -~]*[!-~])?$/, 'ASCII text without any of "\\$*?').optional(),
  recipients: listOf(addressPattern, 1).optional(),
  feedbackAddresses: listOf(addressPattern, 1).optional(),
  notBefore: instant.optional(),
  notAfter: instant.optional(),
  actions: listOf(z.enum(SEND_ACTIONS), 1).optional(),
});

const delegate = limits
  .extend({
    accounts: listOf(matching(/^\d{12}$/, "an account ID of 12 digits, in quotes if it starts with 0"), 1).optional(),
    users: listOf(
      matching(/^arn:aws[a-z-]*:iam::\d{12}:(user|role)\/[\w+=.@/-]+$/, "a user's or role's ARN"),
      1,
    ).optional(),
    service: z
      .strictObject({
        name: matching(/^[a-z0-9.-]+\.amazonaws\.com$/, "a service such as cognito-idp.amazonaws.com"),
        sourceArn: matching(
          /^arn:aws[a-z-]*:[a-z0-9-]+:[a-z0-9-]*:\d{12}:[^*?$\s]+$/,
          "the exact ARN that it sends for",
        ),
      })
      .optional(),
    organization: matching(/^o-[a-z0-9]{10,32}$/, "an organization ID such as o-a1b2c3d4e5").optional(),
  })
  .refine(
    ({ accounts, users, service, organization }) => accounts ?? users ?? service ?? organization,
    "expected accounts, users, service or organization",
  );

const location = z
  .strictObject({
    continent: z.enum(["AF", "AN", "AS", "EU", "NA", "OC", "SA"]).optional(),
    country: matching(/^[A-Z]{2}$/, "a country code such as DE").optional(),
    subdivision: matching(/^[A-Z0-9]{1,3}$/, "a subdivision code such as CA").optional(),
    addresses: listOf(ipAddress, 1),
  })
  .refine(({ continent, country }) => !continent !== !country, "expected either a continent or a country")
  .refine(({ country, subdivision }) => country || !subdivision, "expected a country beside the subdivision");

const mailServer = z.strictObject({
  addresses: listOf(ipAddress, 1),
  subdomain: label.default("mail"),
  dkimSelector: label.default("mail"),
  dkimPublicKey: z.string().refine(dkimValue, "expected an RSA or Ed25519 public key (BEGIN PUBLIC KEY)").optional(),
});

const txtValues = z.preprocess(
  (values) => (Array.isArray(values) ? values : [values]),
  z.array(matching(/^[ !#-[\]-~]{1,3900}$/, "up to 3,900 ASCII characters, without quotes or backslashes")).min(1),
);
const txtName = matching(/^(@|[\w-]{1,63}(\.[\w-]{1,63})*\.?)$/, "@ or a DNS name");

export const keys = z.object({
  domain: domainName,
  environment: label.max(32),
  confirmMove: matching(/^[^@]+@[a-z\d-]+(\/existing-identity)?$/, "a domain and a region").optional(),
  existingIdentity: z.stringbool().default(false),
  fromAddress: address.optional(),
  mailFromSubdomain: label.default("bounce"),
  dkimZone: domainName.optional(),
  dmarcPolicy: z.enum([...DMARC_POLICIES, "existing"]).default("none"),
  dmarcReportsTo: address.optional(),
  waitForVerification: z.stringbool().default(false),
  verifiedRecipients: listOf(address).default([]),

  alarmEmails: listOf(address).default([]),
  feedbackUrl: z
    .url({ protocol: /^https$/ })
    .regex(/^https:\/\/[^@/]+(\/|$)/)
    .optional(),
  inbound: z.stringbool().default(false),
  inboundDomain: domainName.optional(),
  inboundExpiryDays: z.coerce.number().int().min(1).max(36_500).optional(),

  accessKeys: listOf(z.coerce.number().int().min(1), 1)
    .refine((numbers) => numbers.length <= 2)
    .default([1]),
  senderLimits: structured(limits).default({}),
  delegates: structured(z.record(matching(/^[\w-]{1,64}$/, "a name of letters, digits, - and _"), delegate)).default(
    {},
  ),

  dns: z.enum(["route53", "create", "external"]).default("route53"),
  zoneId: matching(/^Z[A-Z0-9]+$/, "a zone ID").optional(),
  serverAddresses: listOf(ipAddress).default([]),
  serverLocations: structured(z.array(location)).optional(),
  apexAlias: z.stringbool().default(true),
  mailServer: structured(mailServer).optional(),
  txtRecords: structured(z.record(txtName, txtValues)).default({}),
});
export type Keys = z.infer<typeof keys>;

/** `path` marks a structured key, and is where in it the example goes. */
export const HELP: Record<keyof Keys, { expected: string; example: string; path?: string }> = {
  domain: { expected: "the base domain", example: "example.com" },
  environment: {
    expected: "up to 32 lower-case letters, digits and hyphens (default: the stack's name)",
    example: "staging",
  },
  confirmMove: { expected: "the new sending domain and region", example: "example.com@eu-west-1" },
  existingIdentity: { expected: "true or false", example: "true" },
  fromAddress: { expected: "a bare mail address", example: "alerts@example.com" },
  mailFromSubdomain: { expected: "one lower-case DNS label", example: "bounce" },
  dkimZone: { expected: "the domain that SES's DKIM CNAMEs point into", example: "dkim.amazonses.com" },
  dmarcPolicy: { expected: "none, quarantine, reject or existing", example: "none" },
  dmarcReportsTo: { expected: "a bare mail address", example: "dmarc@example.com" },
  waitForVerification: { expected: "true or false", example: "true" },
  verifiedRecipients: { expected: "a list of bare mail addresses", example: "ops@example.net" },
  alarmEmails: { expected: "a list of bare mail addresses", example: "admin@example.net" },
  feedbackUrl: { expected: "an https URL without a user or password", example: "https://watchpost.example.com/sns" },
  inbound: { expected: "true or false", example: "true" },
  inboundDomain: { expected: "a domain name", example: "inbound.example.com" },
  inboundExpiryDays: { expected: "a whole number of days", example: "30" },
  accessKeys: { expected: "one or two key numbers, since IAM allows a user two keys", example: "1,2" },
  senderLimits: { expected: "a mapping of limits", path: ".recipients", example: "'*@example.com'" },
  delegates: { expected: "a mapping of names to delegates", path: ".shop.accounts", example: "111122223333" },
  dns: { expected: "route53, create or external", example: "external" },
  zoneId: { expected: "the ID of a hosted zone", example: "Z0123456789ABCDEFGHIJ" },
  serverAddresses: { expected: "a list of IPv4 and IPv6 addresses", example: "192.0.2.10,2001:db8::10" },
  serverLocations: { expected: "a list of places with their addresses", path: "[0].continent", example: "EU" },
  apexAlias: { expected: "true or false", example: "false" },
  mailServer: { expected: "a mapping with the server's addresses", path: ".addresses", example: "192.0.2.25" },
  txtRecords: { expected: "a mapping of names to values", path: ".@[0]", example: "site-verification=abc" },
};

export function problem(key: string, value: string | undefined, expected: string, example: string): string {
  const found = value ? `is ${JSON.stringify(value)}` : "is not set";
  return `${key} ${found}: expected ${expected}. For example: pulumi config set ${key} ${example}`;
}
