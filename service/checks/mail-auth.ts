import { domainToASCII } from "node:url";
import { z } from "zod";
import { oneOrMany } from "../base/config-values.ts";
import { messageOf } from "../base/errors.ts";
import { type MailIdentity, withSelectors } from "../mail/auth/identity.ts";
import { dnsServer } from "../net/dns-server.ts";
import { MonitorError, NotEquipped } from "../net/errors.ts";
import { defineCheck } from "./check.ts";

const domainName = z
  .string()
  .transform((text) => domainToASCII(text.replace(/\.$/, "")))
  .refine((name) => /^[\w-]+(\.[\w-]+)+$/.test(name), "expected a domain, such as example.com");

const schema = z
  .strictObject({
    type: z.literal("mail-auth"),
    domain: domainName.optional().describe("The domain in the From address. Default: that of Watchpost's own mail"),
    mailFromDomain: domainName.optional().describe("The envelope sender's domain, if it is another"),
    sesRegion: z
      .string()
      .regex(/^[a-z]+(-[a-z]+)+-\d+$/, "expected a region, such as eu-west-1")
      .optional()
      .describe("Set it if SES sends for the domain: SPF and the MX must then name SES"),
    dkimSelectors: oneOrMany(z.string().regex(/^[\w-]+(\.[\w-]+)*$/, "expected a selector, such as mail"))
      .optional()
      .describe("Each must have a usable key at <selector>._domainkey.<domain>"),
    resolver: dnsServer.optional().describe("The DNS server to ask. Default: the system's"),
  })
  .describe("DKIM, SPF, MAIL FROM and DMARC as DNS serves them. With --secrets it needs no keys.");

export const mailAuth = defineCheck({
  schema,
  label: ({ domain }) => (domain ? `mail-auth ${domain}` : "mail-auth"),
  async run(check, { scope, services }) {
    const { mailAuthProblems } = await import("../mail/auth/mail-auth.ts");
    const own = await services.mailIdentity?.().catch((error) => {
      throw new MonitorError(messageOf(error));
    });
    const identity = identityFor(check, own);
    return { problems: await mailAuthProblems(identity, { resolver: check.resolver, absent: "fail" }, scope) };
  },
});

function identityFor(check: z.output<typeof schema>, own: MailIdentity | undefined): MailIdentity {
  const domain = check.domain ?? own?.domain;
  if (!domain) throw new NotEquipped("no domain is known; set its domain, or give the command --secrets");
  const known: MailIdentity = domain === own?.domain ? own : { domain, dkim: [] };
  const { mailFromDomain = known.mailFromDomain, sesRegion = known.sesRegion } = check;
  return withSelectors({ ...known, mailFromDomain, sesRegion }, check.dkimSelectors);
}
