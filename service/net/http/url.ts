import { unescape } from "node:querystring";
import { z } from "zod";
import { registerSecret } from "../../base/redact.ts";
import { type Endpoint, withoutBrackets } from "../connect.ts";

/** An http or https URL, taken apart once. */
export interface HttpUrl extends Endpoint {
  /** Without credentials or a fragment. */
  href: string;
  origin: string;
  secure: boolean;
  /** For the Host header. */
  authority: string;
  /** With the query. */
  path: string;
  /** From the user and password in it. */
  authorization?: string;
}

const SECRET_PARAMETER = /token|secret|passw|api[-_]?key|access[-_]?key|signature|^(sig|auth|key)$/i;
/** `?key=home` is hardly a credential, and hiding it would blank that word everywhere. */
const SHORTEST_SECRET_PARAMETER = 6;

export function parseUrl(text: string, base?: string): URL | undefined {
  try {
    const url = new URL(text, base);
    return url.protocol === "http:" || url.protocol === "https:" ? url : undefined;
  } catch {
    return undefined;
  }
}

export function toHttpUrl(url: URL): HttpUrl {
  const secure = url.protocol === "https:";
  const { origin } = url;
  const path = url.pathname + url.search;
  const port = Number(url.port || (secure ? 443 : 80));
  return { href: origin + path, origin, secure, authority: url.host, host: withoutBrackets(url.hostname), port, path };
}

export function basicAuthorization(username: string, password: string): string {
  const credentials = Buffer.from(`${username}:${password}`).toString("base64");
  // Some services take a token as the user name, with no password.
  registerSecret(password || username);
  registerSecret(credentials);
  return `Basic ${credentials}`;
}

function registerQuerySecrets(query: string): void {
  for (const parameter of query.slice(1).split("&")) {
    const [, name = "", value = ""] = /^([^=]*)=(.*)$/.exec(parameter) ?? [];
    if (!SECRET_PARAMETER.test(name) || value.length < SHORTEST_SECRET_PARAMETER) continue;
    registerSecret(value);
    registerSecret(unescape(value));
  }
}

export const httpUrl = z.string().transform((text, context): HttpUrl => {
  const url = parseUrl(text);
  if (!url) {
    // The text is not repeated: it may hold a password that nothing has recognised.
    context.addIssue("expected a valid address that starts with http:// or https://");
    return z.NEVER;
  }
  if (url.search) registerQuerySecrets(url.search);
  if (!url.username && !url.password) return toHttpUrl(url);
  return { ...toHttpUrl(url), authorization: basicAuthorization(unescape(url.username), unescape(url.password)) };
});
