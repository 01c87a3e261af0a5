import { type Finding, findingsOn, problemsIn } from "../../base/finding.ts";
import type { Scope } from "../../net/deadline.ts";
import type { DnsServer } from "../../net/dns-server.ts";
import { TargetError } from "../../net/errors.ts";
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
  return (await examine(identity, options, scope)).findings;
}

/** The failures among those findings. Rejects with a TargetError if all are unanswered lookups, which may be our fault. */
export async function mailAuthProblems(identity: MailIdentity, options: Options, scope: Scope) {
  const { findings, unanswered } = await examine(identity, options, scope);
  const problems = problemsIn(findings);
  if (unanswered > 0 && unanswered === problems.length)
    throw new TargetError(problems.map(({ message }) => message).join("; "));
  return problems;
}

async function examine(identity: MailIdentity, options: Options, scope: Scope) {
  const zone = await openZone(identity.domain, options.resolver, scope);
  scope.phase = `looking up the records of ${identity.domain}`;
  let unanswered = 0;
  const parts = Object.entries(PARTS).map(async ([topic, diagnose]) => {
    try {
      return await diagnose(identity, zone, options.absent);
    } catch (error) {
      if (!(error instanceof LookupError)) throw error;
      unanswered++;
      return [findingsOn(topic).fail(error.message, error.fix)];
    }
  });
  const findings = (await Promise.all(parts)).flat();
  return { findings, unanswered };
}
