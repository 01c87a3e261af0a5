import { X509Certificate } from "node:crypto";
import { readFile } from "node:fs/promises";
import { hostname } from "node:os";
import { messageOf, UserError } from "../base/errors.ts";
import { decodeText } from "../base/text.ts";
import { domainOf, type Mailbox, parseMailbox } from "./address.ts";
import { type Credentials, credentialsOf } from "./credentials.ts";
import { type Env, openSecrets, type Secrets, type Setting, variableIn } from "./read-secrets.ts";
import { type Endpoint, parseServerUrl, PROTOCOLS, tlsPolicy, type TlsPolicy } from "./server-url.ts";
import { isSesServer, SES_SMTP_PORT, smtpHost } from "./smtp-password.ts";

export interface MailSettings {
  host: string;
  port: number;
  tls: TlsPolicy;
  /** PEM certificates to trust instead of the usual ones. */
  ca?: string;
  credentials?: Credentials;
  ehloName: string;
  from: Mailbox;
  /** Messages a second. Absent when there is no limit. */
  perSecond?: number;
  configurationSet?: string;
}

export const NO_MAIL_SETTINGS =
  "no mail server is set; set SMTP_URL and MAIL_FROM, or for SES give --secrets secrets/<stack>";

/** What a new SES account is allowed. */
const SANDBOX_PER_SECOND = 1;

/** The variables win over the files of `--secrets`. Undefined when neither names a server. */
export async function readMailSettings(from: { secretsDir?: string; env: Env }): Promise<MailSettings | undefined> {
  const variable = (name: string) => variableIn(from.env, name);
  const secrets = from.secretsDir === undefined ? undefined : await openSecrets(from.secretsDir);
  const url = variable("SMTP_URL");
  const endpoint = url ? parseServerUrl("SMTP", url.value) : secrets && (await sesEndpoint(secrets));
  if (!endpoint) return undefined;

  const credentials = (await credentialsOf("SMTP", endpoint, from.env)) ?? (secrets && (await sesCredentials(secrets)));
  const sender = senderOf(variable("MAIL_FROM") ?? (await secrets?.required("mailFrom")));
  return {
    host: endpoint.host,
    port: endpoint.port,
    tls: tlsPolicy("SMTP", endpoint, credentials !== undefined),
    ca: await readAuthority(variable("SMTP_CA_FILE")),
    credentials,
    ehloName: ehloName(variable("SMTP_EHLO_NAME")?.value ?? endpoint.ehloName, sender),
    from: sender,
    perSecond: rateOf(variable("SMTP_RATE"), endpoint.host),
    configurationSet: (variable("SES_CONFIGURATION_SET") ?? (await secrets?.optional("configurationSet")))?.value,
  };
}

async function sesEndpoint(secrets: Secrets): Promise<Endpoint> {
  const host = (await secrets.optional("smtpHost"))?.value ?? smtpHost((await secrets.required("region")).value);
  const given = await secrets.optional("smtpPort");
  const port = given ? Number(given.value) : SES_SMTP_PORT;
  if (!Number.isInteger(port) || port < 1 || port > 65535) {
    throw new UserError(`${given?.source} does not hold a port; write a number such as ${SES_SMTP_PORT}`);
  }
  return { host, port, implicitTls: PROTOCOLS.SMTP.tlsPorts.includes(port) };
}

async function sesCredentials(secrets: Secrets): Promise<Credentials> {
  return { user: (await secrets.required("username")).value, pass: (await secrets.required("password")).value };
}

export function senderOf(setting: Setting | undefined): Mailbox {
  if (!setting) throw new UserError("SMTP_URL is set but MAIL_FROM is not; set it to the address alerts come from");
  try {
    return parseMailbox(setting.value);
  } catch (error) {
    throw new UserError(`${setting.source}: ${messageOf(error)}`);
  }
}

export async function readAuthority(file: Setting | undefined): Promise<string | undefined> {
  if (!file) return undefined;
  const bytes = await readFile(file.value).catch((error) => {
    throw new UserError(`${file.source} cannot be read: ${messageOf(error)}`);
  });
  try {
    const pem = decodeText(bytes).trim();
    // TLS would take a file without a certificate in silence, and then trust nothing.
    new X509Certificate(pem);
    return pem;
  } catch {
    throw new UserError(`${file.source} names ${file.value}, which holds no PEM certificate`);
  }
}

/** Relays refuse `localhost` and names without a dot, and a container has no better name than those. */
function ehloName(given: string | undefined, sender: Mailbox): string {
  if (given === undefined) {
    const qualified = (name: string) => /^(?!localhost\b)[a-z\d-]+(\.[a-z\d-]+)*\.[a-z][a-z\d-]*$/i.test(name);
    return [hostname(), domainOf(sender.address)].find(qualified) ?? "[127.0.0.1]";
  }
  if (/^[\w.:[\]-]+$/.test(given)) return given;
  throw new UserError(`SMTP_EHLO_NAME is ${JSON.stringify(given)}; use a host name such as monitor.example.com`);
}

export function rateOf(setting: Setting | undefined, host: string): number | undefined {
  if (!setting) return isSesServer(host) ? SANDBOX_PER_SECOND : undefined;
  const perSecond = Number(setting.value);
  if (Number.isFinite(perSecond) && perSecond > 0) return perSecond;
  throw new UserError(`${setting.source} is "${setting.value}"; give messages a second, such as 14 or 0.5`);
}
