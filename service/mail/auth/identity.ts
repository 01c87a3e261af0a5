import { z } from "zod";
import { UserError } from "../../base/errors.ts";
import { domainOf } from "../address.ts";
import { type AwsSettings, readAwsSettings } from "../aws/settings.ts";
import { openSecrets, type Setting } from "../read-secrets.ts";
import { type MailSettings, readMailSettings } from "../settings.ts";

/** Whom our mail claims to come from, and so what DNS must say. */
export interface MailIdentity {
  /** The domain in the From address. */
  domain: string;
  /** The domain of the envelope sender, where that is not `domain`. */
  mailFromDomain?: string;
  /** Set when SES sends the mail. */
  sesRegion?: string;
  /** Where each DKIM key is looked up and, if known, where its CNAME must point. */
  dkim: { name: string; value?: string }[];
}

const dkimRecords = z.array(z.object({ name: z.string().min(1), value: z.string().min(1).optional() }));

export async function readIdentity(from: { secretsDir?: string; env: NodeJS.ProcessEnv }) {
  return identityOf(
    await readStackIdentity(from.secretsDir),
    await readMailSettings(from),
    await readAwsSettings(from),
  );
}

/** The stack's identity, unless the mail goes out under another domain. Undefined when neither is known. */
export function identityOf(stack?: MailIdentity, mail?: MailSettings, aws?: AwsSettings): MailIdentity | undefined {
  // Without an SMTP server, mail can only go through the SES API.
  const [from, sesRegion] = mail ? [mail.from, sesRegionOf(mail.host)] : [aws?.from, aws?.region];
  const domain = from && domainOf(from.address);
  return !domain || domain === stack?.domain ? stack : { domain, sesRegion, dkim: [] };
}

export async function readStackIdentity(secretsDir: string | undefined): Promise<MailIdentity | undefined> {
  if (secretsDir === undefined) return undefined;
  const secrets = await openSecrets(secretsDir);
  const domain = await secrets.optional("domain");
  if (!domain) return undefined;
  return {
    domain: domain.value.toLowerCase(),
    mailFromDomain: (await secrets.optional("mailFromDomain"))?.value.toLowerCase(),
    sesRegion: (await secrets.required("region")).value,
    dkim: parseDkimRecords(await secrets.required("dkimRecords")),
  };
}

export function withSelectors(identity: MailIdentity, selectors: string[] | undefined): MailIdentity {
  if (!selectors?.length) return identity;
  return { ...identity, dkim: selectors.map((selector) => ({ name: `${selector}._domainkey.${identity.domain}` })) };
}

/** The region of an SES SMTP endpoint. Undefined for any other server. */
export function sesRegionOf(host: string): string | undefined {
  return /^email-smtp(?:-fips)?\.([a-z\d-]+)\.amazonaws\.com$/.exec(host)?.[1];
}

function parseDkimRecords({ value, source }: Setting): MailIdentity["dkim"] {
  try {
    return dkimRecords.parse(JSON.parse(value));
  } catch {
    throw new UserError(`${source} is not a JSON list of { name, value }; \`pulumi up\` writes it`);
  }
}
