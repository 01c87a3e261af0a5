import { stat } from "node:fs/promises";
import { type Finding, findingsOn } from "../base/finding.ts";
import { SECRET_FILES, type SecretKey } from "../base/secret-files.ts";
import { sesRegionOf } from "../mail/auth/identity.ts";
import { openSecrets, type Secrets } from "../mail/read-secrets.ts";
import { smtpPassword } from "../mail/smtp-password.ts";

const { ok, warn, fail } = findingsOn("secrets");

const KEYS = Object.keys(SECRET_FILES) as SecretKey[];
const READABLE_BY_OTHERS = 0o004;
const REWRITE = "run `pulumi up`, which writes the files again";

/** What reading the settings does not notice: files that are open to others, or that do not belong together. */
export async function diagnoseFiles(dir: string): Promise<Finding[]> {
  const secrets = await openSecrets(dir);
  const files = (await Promise.all(KEYS.map((key) => secrets.optional(key)))).filter((file) => file !== undefined);
  if (files.length === 0) return [fail(`${dir} holds none of the stack's files`, "give --secrets secrets/<stack>")];

  const faults = await mismatches(secrets);
  const exposed: string[] = [];
  for (const { source } of files) {
    if (source.endsWith(".secret") && (await stat(source)).mode & READABLE_BY_OTHERS) exposed.push(source);
  }
  if (exposed.length > 0 && process.platform !== "win32") {
    faults.push(warn(`every user may read ${exposed.length} of the secret files`, `chmod 600 ${exposed.join(" ")}`));
  }
  return faults.length > 0 ? faults : [ok(`${files.length} files in ${dir}`)];
}

async function mismatches(secrets: Secrets): Promise<Finding[]> {
  const keys = ["region", "smtpHost", "password", "secretAccessKey"] as const;
  const [region, host, password, key] = await Promise.all(keys.map((name) => secrets.optional(name)));
  if (!region) return [];
  const hostRegion = host && sesRegionOf(host.value);
  if (hostRegion && hostRegion !== region.value) {
    return [fail(`${host.source} is in ${hostRegion}, but the region is ${region.value}`, REWRITE)];
  }
  if (password && key && password.value !== smtpPassword(key.value, region.value)) {
    return [fail(`${password.source} is not the SMTP password of the sender's key in ${region.value}`, REWRITE)];
  }
  return [];
}
