import type { Dmarc } from "../components/dmarc.ts";
import type { ServerRecordsArgs } from "../components/dns.ts";
import type { DnsRecord } from "../components/records.ts";
import type { Keys } from "./keys.ts";

export interface StackConfig extends Omit<Keys, "inbound"> {
  region: string;
  baseDomain: string;
  /** What this environment sends as: the base domain in production, and a subdomain elsewhere. */
  domain: string;
  fromAddress: string;
  mailFromDomain: string;
  dmarc?: Dmarc;
  server?: Omit<ServerRecordsArgs, "zoneId">;
  /** Set exactly when the stack receives mail. */
  inboundDomain?: string;
  /** The sets that come from `mailServer` and `txtRecords`. */
  extraRecords: DnsRecord<string>[];
}
