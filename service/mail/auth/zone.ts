import { codeOf } from "../../base/errors.ts";
import type { Scope } from "../../net/deadline.ts";
import { type DnsServer, resolverFor } from "../../net/dns-server.ts";
import { descriptorShortage } from "../../net/lookup.ts";

/** DNS as a receiver sees it. A name that does not exist, or has no such record, gives an empty list. */
export interface Zone {
  txt(name: string): Promise<string[]>;
  cname(name: string): Promise<string[]>;
  mx(name: string): Promise<string[]>;
}

/** No answer was to be had, which says nothing of whether the record is there. */
export class LookupError extends Error {
  override name = "LookupError";
  readonly fix: string;

  constructor(message: string, fix: string) {
    super(message);
    this.fix = fix;
  }
}

/** Few enough to give up on one name before a test's usual timeout takes the other findings with it. */
const TRIES = 3;
const ABSENT = ["ENOTFOUND", "ENODATA", "EBADNAME"];
const CAUSES: Record<string, string> = {
  ESERVFAIL: "the DNS server failed (SERVFAIL), and receivers defer mail while it does",
  EREFUSED: "the DNS server refused the query",
  ETIMEOUT: "the DNS server does not answer",
  ECONNREFUSED: "no DNS server can be reached",
};

/** Asks `server`, or else the system's DNS servers, until `scope` closes. */
export async function openZone(server: DnsServer | undefined, scope: Scope): Promise<Zone> {
  const resolver = await resolverFor(server, TRIES, scope);

  async function ask<Answer>(type: string, name: string, query: () => Promise<Answer[]>): Promise<Answer[]> {
    try {
      if (scope.closed) throw new Error("time is up");
      return await query();
    } catch (error) {
      if (ABSENT.includes(codeOf(error) ?? "")) return [];
      throw descriptorShortage() ?? explain(error, `cannot look up ${type} at ${name}`);
    }
  }
  return {
    txt: async (name) => (await ask("TXT", name, () => resolver.resolveTxt(name))).map((pieces) => pieces.join("")),
    cname: async (name) => (await ask("CNAME", name, () => resolver.resolveCname(name))).map(bareName),
    mx: async (name) => (await ask("MX", name, () => resolver.resolveMx(name))).map((mx) => bareName(mx.exchange)),
  };
}

export function bareName(name: string): string {
  return name.toLowerCase().replace(/\.$/, "");
}

function explain(error: unknown, attempt: string): Error {
  const code = codeOf(error) ?? "";
  return new LookupError(
    `${attempt}: ${CAUSES[code] ?? `the answer is unusable (${code})`}`,
    code === "ESERVFAIL"
      ? "check the zone's delegation, name servers and DNSSEC; the record itself may be right"
      : "check the way to the DNS server, or name another resolver",
  );
}
