import { type Finding, findingsOn } from "../../base/finding.ts";
import type { Scope } from "../../net/deadline.ts";
import type { DnsServer } from "../../net/dns-server.ts";
import { diagnoseDkim } from "./dkim.ts";
import { diagnoseDmarc } from "./dmarc.ts";
import type { MailIdentity } from "./identity.ts";
import { diagnoseMailFrom } from "./mail-from.ts";
import { diagnoseSpf } from "./spf.ts";
import { LookupError, openZone } from "./zone.ts";

const PARTS = { dkim: diagnoseDkim, spf: diagnoseSpf, "mail-from": diagnoseMailFrom, dmarc: diagnoseDmarc };

interface Options {
  resolver: DnsServer | undefined;
  /** How to count an SPF or DMARC record that is not there at all. */
  absent: "warn" | "fail";
}

/** What a receiver would find in DNS for mail from `identity`. */
export async function diagnoseMailAuth(identity: MailIdentity, options: Options, scope: Scope): Promise<Finding[]> {
  const zone = await openZone(options.resolver, scope);
  scope.phase = `looking up the records of ${identity.domain}`;
  const parts = Object.entries(PARTS).map(async ([topic, diagnose]) => {
    try {
      return await diagnose(identity, zone, options.absent);
    } catch (error) {
      if (error instanceof LookupError) return [findingsOn(topic).fail(error.message, error.fix)];
      throw error;
    }
  });
  return (await Promise.all(parts)).flat();
}
