import { createPublicKey } from "node:crypto";
import { type Finding, findingsOn } from "../../base/finding.ts";
import type { MailIdentity } from "./identity.ts";
import { parseTags, repeatedTag } from "./tags.ts";
import { bareName, type Zone } from "./zone.ts";

const { ok, fail, skipped } = findingsOn("dkim");

/** SES fills only the key that is in use, and rotates among the three, so what lies behind its CNAMEs is not judged. */
const SES_KEY = /\.dkim(\.[a-z\d-]+)?\.amazonses\.com$/;
/** RFC 8301: receivers must reject anything shorter. */
const FEWEST_RSA_BITS = 1024;
const ED25519_BYTES = 32;

export async function diagnoseDkim({ domain, dkim }: MailIdentity, zone: Zone): Promise<Finding[]> {
  if (dkim.length === 0) return [skipped(`the selectors of ${domain} are not known; give --dkim-selector`)];
  const results = await Promise.all(
    dkim.map(({ name, value }) => (value ? cnameFault(name, bareName(value), zone) : keyFault(name, zone))),
  );
  const faults = results.filter((fault) => fault !== undefined);
  if (faults.length > 0) return faults;
  return [
    ok(dkim.length === 1 ? `${dkim[0]?.name} is published` : `all ${dkim.length} records of ${domain} are published`),
  ];
}

async function cnameFault(name: string, wanted: string, zone: Zone): Promise<Finding | undefined> {
  const [target] = await zone.cname(name);
  if (target === wanted) return undefined;
  if (target?.startsWith(`${wanted}.`)) {
    return fail(`${name} points to ${target}, with the zone's name added`, `end the target with a dot: ${wanted}.`);
  }
  if (target) return fail(`${name} points to ${target}`, `change the CNAME to ${wanted}`);
  if ((await zone.txt(name)).length > 0) {
    return fail(`${name} is a TXT record, not a CNAME`, `replace it with CNAME ${wanted}`);
  }
  return fail(`${name} has no CNAME`, `publish CNAME ${wanted} there`);
}

async function keyFault(name: string, zone: Zone): Promise<Finding | undefined> {
  const [target] = await zone.cname(name);
  if (target && SES_KEY.test(target)) return undefined;
  const fix = "publish the key as your mail server or provider gives it, in one TXT record";
  const records = await zone.txt(name);
  const keys = records.map((record) => parseTags(record).get("p")).filter((key) => key !== undefined);
  const [key] = keys;
  if (key === undefined) return fail(`${name}${target ? ` points to ${target}, which` : ""} has no DKIM key`, fix);
  if (keys.length > 1) return fail(`${name} has ${keys.length} DKIM keys`, "keep only the one in use");
  const repeated = records.filter((record) => parseTags(record).has("p")).map(repeatedTag)[0];
  if (repeated) return fail(`the record at ${name} has ${repeated}= twice, which makes it invalid`, fix);
  const flaw = flawOfKey(Buffer.from(key, "base64"));
  return flaw ? fail(`the key at ${name} ${flaw}`, fix) : undefined;
}

function flawOfKey(key: Buffer): string | undefined {
  if (key.length === 0) return "is revoked: its p= is empty";
  if (key.length === ED25519_BYTES) return undefined;
  const bits = rsaBits(key, "spki") ?? rsaBits(key, "pkcs1");
  if (!bits) return "is damaged or cut short";
  return bits < FEWEST_RSA_BITS ? `has ${bits} bits, and receivers want at least ${FEWEST_RSA_BITS}` : undefined;
}

function rsaBits(key: Buffer, type: "spki" | "pkcs1"): number | undefined {
  try {
    return createPublicKey({ key, type, format: "der" }).asymmetricKeyDetails?.modulusLength;
  } catch {
    return undefined;
  }
}
