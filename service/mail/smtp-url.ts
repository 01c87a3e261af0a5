import { domainToASCII } from "node:url";
import { UserError } from "../base/errors.ts";
import { registerSecret } from "../base/redact.ts";

export interface Credentials {
  user: string;
  pass: string;
}

/** Where an SMTP server is, and what its address says about talking to it. */
export interface SmtpEndpoint {
  host: string;
  port: number;
  implicitTls: boolean;
  credentials?: Credentials;
  requireTls?: boolean;
  ignoreTls?: boolean;
  ehloName?: string;
}

export const IMPLICIT_TLS_PORTS = [465, 2465];

// The names that nodemailer's own URLs use.
const OPTIONS = ["name", "requireTLS", "ignoreTLS"];
const FORM =
  "write smtp://host:587 or smtps://user:password@host:465, with any / ? # or % in the password percent-encoded";

/** No error quotes the URL: in one that is malformed, any part may be the password. */
export function parseSmtpUrl(text: string): SmtpEndpoint {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !["smtp:", "smtps:"].includes(url.protocol) || url.pathname.length > 1 || url.hash) {
    throw new UserError(`SMTP_URL is not an SMTP address; ${FORM}`);
  }
  const host = url.hostname.startsWith("[") ? url.hostname.slice(1, -1) : domainToASCII(decode(url.hostname));
  if (!host || url.port === "0") throw new UserError(`SMTP_URL has no valid host and port; ${FORM}`);
  if ([...url.searchParams.keys()].some((option) => !OPTIONS.includes(option))) {
    throw new UserError(`SMTP_URL has an unknown option after its "?"; the options are ${OPTIONS.join(", ")}`);
  }
  const port = Number(url.port) || (url.protocol === "smtps:" ? 465 : 587);
  return {
    host,
    port,
    implicitTls: url.protocol === "smtps:" || IMPLICIT_TLS_PORTS.includes(port),
    credentials: credentialsOf(url),
    requireTls: switchedOn(url, "requireTLS"),
    ignoreTls: switchedOn(url, "ignoreTLS"),
    ehloName: url.searchParams.get("name") || undefined,
  };
}

function credentialsOf(url: URL): Credentials | undefined {
  if (!url.username && !url.password) return undefined;
  if (!url.username || !url.password) throw new UserError(`SMTP_URL needs a user and a password, or neither; ${FORM}`);
  const credentials = { user: decode(url.username), pass: decode(url.password) };
  registerSecret(credentials.pass);
  return credentials;
}

function switchedOn(url: URL, option: string): boolean {
  const value = url.searchParams.get(option) ?? "false";
  if (value !== "true" && value !== "false") throw new UserError(`${option} in SMTP_URL must be true or false`);
  return value === "true";
}

function decode(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    throw new UserError("SMTP_URL has a % that starts no escape; write it as %25");
  }
}
