import { domainToASCII } from "node:url";
import { UserError } from "../base/errors.ts";
import { registerSecret } from "../base/redact.ts";
import { isLoopback } from "../net/loopback.ts";

/** `implicit` starts with TLS. The others say whether STARTTLS is demanded, used when offered, or never used. */
export type TlsPolicy = "implicit" | "required" | "offered" | "off";

/** Where a mail server is, and what its address says about talking to it. */
export interface Endpoint {
  host: string;
  port: number;
  implicitTls: boolean;
  user?: string;
  pass?: string;
  requireTls?: boolean;
  ignoreTls?: boolean;
  ehloName?: string;
  folder?: string;
}

export type Protocol = keyof typeof PROTOCOLS;

// The options have the names that nodemailer's own URLs use.
export const PROTOCOLS = {
  SMTP: { port: 587, tlsPorts: [465, 2465], options: ["name", "requireTLS", "ignoreTLS"], example: "smtp://host:587" },
  IMAP: { port: 143, tlsPorts: [993], options: ["requireTLS", "ignoreTLS"], example: "imap://user:password@host:143" },
};

/** Reads `SMTP_URL` or `IMAP_URL`. No error quotes it: in one that is malformed, any part may be the password. */
export function parseServerUrl(protocol: Protocol, text: string): Endpoint {
  const { port: plainPort, tlsPorts, options, example } = PROTOCOLS[protocol];
  const [variable, scheme] = [`${protocol}_URL`, protocol.toLowerCase()];
  const form = `write ${example} or ${scheme}s://user:password@host:${tlsPorts[0]}, with any / ? # or % in the password percent-encoded`;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  // An @ in the path is the rest of a password that has a / in it.
  const badPath = protocol === "IMAP" ? /@/ : /^\/./;
  if (!url || ![`${scheme}:`, `${scheme}s:`].includes(url.protocol) || badPath.test(url.pathname) || url.hash) {
    throw new UserError(`${variable} is not an ${protocol} address; ${form}`);
  }
  const decode = (part: string) => decodePart(part, variable);
  const host = url.hostname.startsWith("[") ? url.hostname.slice(1, -1) : domainToASCII(decode(url.hostname));
  if (!host || url.port === "0") throw new UserError(`${variable} has no valid host and port; ${form}`);
  if ([...url.searchParams.keys()].some((option) => !options.includes(option))) {
    throw new UserError(`${variable} has an unknown option after its "?"; the options are ${options.join(", ")}`);
  }
  if (url.password && !url.username) throw new UserError(`${variable} has a password but no user; ${form}`);
  const pass = decode(url.password) || undefined;
  if (pass) registerSecret(pass);

  const secure = url.protocol === `${scheme}s:`;
  const port = Number(url.port) || (secure ? tlsPorts[0]! : plainPort);
  return {
    host,
    port,
    implicitTls: secure || tlsPorts.includes(port),
    user: decode(url.username) || undefined,
    pass,
    requireTls: switchedOn(url, "requireTLS", variable),
    ignoreTls: switchedOn(url, "ignoreTLS", variable),
    ehloName: url.searchParams.get("name") || undefined,
    folder: decode(url.pathname.slice(1)) || undefined,
  };
}

/** A login never leaves this machine unencrypted. */
export function tlsPolicy(protocol: Protocol, endpoint: Endpoint, logsIn: boolean): TlsPolicy {
  if (endpoint.implicitTls) return "implicit";
  const exposesLogin = logsIn && !isLoopback(endpoint.host);
  if (exposesLogin && endpoint.ignoreTls) {
    throw new UserError(`ignoreTLS in ${protocol}_URL would send the login to ${endpoint.host} unencrypted; remove it`);
  }
  if (exposesLogin || endpoint.requireTls) return "required";
  return endpoint.ignoreTls ? "off" : "offered";
}

function switchedOn(url: URL, option: string, variable: string): boolean {
  const value = url.searchParams.get(option) ?? "false";
  if (value !== "true" && value !== "false") throw new UserError(`${option} in ${variable} must be true or false`);
  return value === "true";
}

function decodePart(part: string, variable: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    throw new UserError(`${variable} has a % that starts no escape; write it as %25`);
  }
}
