// DNS records as plain values, whoever publishes them.
import { createPublicKey } from "node:crypto";
import { isIPv4, isIPv6 } from "node:net";
import type { Input } from "@pulumi/pulumi";

export interface DnsRecord<Text = Input<string>> {
  name: Text;
  type: "A" | "AAAA" | "CNAME" | "MX" | "NS" | "TXT";
  /** A TXT value is whole, and without quotes. */
  values: Text[];
}

/** A mail server of your own, beside SES. */
export interface MailServer {
  /** The domain whose mail it receives and sends. */
  domain: string;
  host: string;
  addresses: string[];
  /** `publicKey` is PEM, or its base64 alone. */
  dkim?: { selector: string; publicKey: string };
}

export const isSpf = (value: string) => /^v=spf1( |$)/i.test(value);

export function addressRecords(name: string, addresses: string[]): DnsRecord<string>[] {
  const records: DnsRecord<string>[] = [
    { name, type: "A", values: addresses.filter(isIPv4) },
    { name, type: "AAAA", values: addresses.filter(isIPv6) },
  ];
  return records.filter(({ values }) => values.length > 0);
}

export function mailServerRecords({ domain, host, addresses, dkim }: MailServer): DnsRecord<string>[] {
  const records: DnsRecord<string>[] = [
    ...addressRecords(host, addresses),
    // At the domain itself: senders look there for user@domain, not at the server's name.
    { name: domain, type: "MX", values: [`10 ${host}`] },
    // SES needs no mention, since its mail has a MAIL FROM domain of its own.
    { name: domain, type: "TXT", values: [`v=spf1 a:${host} ~all`] },
  ];
  if (!dkim) return records;
  const value = dkimValue(dkim.publicKey);
  if (!value) throw new Error(`${host}: the DKIM key is neither an RSA nor an Ed25519 public key`);
  return [...records, { name: `${dkim.selector}._domainkey.${domain}`, type: "TXT", values: [value] }];
}

/** Undefined for anything but a public key that DKIM can use. */
export function dkimValue(publicKey: string): string | undefined {
  const der = Buffer.from(publicKey.replaceAll(/-----[^-]+-----/g, ""), "base64");
  try {
    const key = createPublicKey({ key: der, format: "der", type: "spki" });
    const spki = key.export({ format: "der", type: "spki" });
    if (key.asymmetricKeyType === "ed25519") return `v=DKIM1; k=ed25519; p=${spki.subarray(-32).toString("base64")}`;
    return key.asymmetricKeyType === "rsa" ? `v=DKIM1; k=rsa; p=${spki.toString("base64")}` : undefined;
  } catch {
    return undefined;
  }
}

/** DNS has one set for each name and type. A later SPF value replaces an earlier one, since two would void both. */
export function mergeRecords(records: DnsRecord<string>[]): DnsRecord<string>[] {
  const sets = new Map<string, DnsRecord<string>>();
  for (const { name, type, values } of records) {
    const earlier = sets.get(`${type} ${name}`)?.values ?? [];
    const kept = values.some(isSpf) ? earlier.filter((value) => !isSpf(value)) : earlier;
    sets.set(`${type} ${name}`, { name, type, values: [...new Set([...kept, ...values])] });
  }
  return [...sets.values()];
}
