import { createHmac } from "node:crypto";

/** One line of an OpenSSH known_hosts file. */
export interface KnownHost {
  patterns: string[];
  key: Buffer;
  revoked: boolean;
}

export const SSH_PORT = 22;

const LINE = /^[ \t]*(?:(@revoked)[ \t]+)?([^\s#@]\S*)[ \t]+(?:ssh|ecdsa|sk)-\S+[ \t]+(AAAA[\w+/=]+)/gm;

/** Like OpenSSH, passes over what it cannot read. That includes `@cert-authority`: ssh2 has no host certificates. */
export function parseKnownHosts(text: string): KnownHost[] {
  return [...text.matchAll(LINE)].map(([, revoked, hosts = "", key = ""]) => ({
    patterns: hosts.split(","),
    key: Buffer.from(key, "base64"),
    revoked: revoked !== undefined,
  }));
}

/** How known_hosts names a server. */
export function knownName(host: string, port: number): string {
  return (port === SSH_PORT ? host : `[${host}]:${port}`).toLowerCase();
}

export function appliesTo({ patterns }: KnownHost, name: string): boolean {
  const matching = patterns.filter((pattern) => matches(pattern.replace(/^!/, ""), name));
  return matching.length > 0 && !matching.some((pattern) => pattern.startsWith("!"));
}

function matches(pattern: string, name: string): boolean {
  if (pattern.startsWith("|1|")) {
    const [, , salt = "", hash] = pattern.split("|");
    return createHmac("sha1", Buffer.from(salt, "base64")).update(name).digest("base64") === hash;
  }
  const literal = pattern.replace(/[^\w*?]/g, "\\$&");
  return new RegExp(`^${literal.replaceAll("?", ".").replace(/\*+/g, ".*")}$`, "i").test(name);
}
