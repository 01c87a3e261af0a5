import type { Config } from "../config/schema.ts";
import type { MailIdentity } from "../mail/auth/identity.ts";
import type { AwsSettings } from "../mail/aws/settings.ts";
import type { MailSettings } from "../mail/settings.ts";
import type { DnsServer } from "../net/dns-server.ts";

export interface DoctorOptions {
  secretsDir?: string;
  configDir?: string;
  dataDir: string;
  databaseUrl?: string;
  resolver?: DnsServer;
  dkimSelectors?: string[];
  /** For each part. They run side by side. */
  timeoutMs: number;
  env: NodeJS.ProcessEnv;
}

/** What the service would start with. Whatever is not given, or cannot be read, is absent. */
export interface Setup extends DoctorOptions {
  config?: Config;
  mail?: MailSettings;
  aws?: AwsSettings;
  stack?: MailIdentity;
  /** Whether a setting could not be read. */
  broken: boolean;
}
