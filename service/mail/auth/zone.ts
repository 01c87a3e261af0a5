import type { Resolver } from "node:dns/promises";
import { codeOf } from "../../base/errors.ts";
import type { Scope } from "../../net/deadline.ts";
import { type DnsServer, serversFor } from "../../net/dns-server.ts";
import { formatAddress } from "../../net/errors.ts";
import { descriptorShortage } from "../../net/lookup.ts";
import { NameServers } from "../../net/name-servers.ts";

/** DNS as a receiver sees it. A name that does not exist, or has no such record, gives an empty list. */
export interface Zone {
  txt(name: string): Promise<string[]>;
  cname(name: string): Promise<string[]>;
  mx(name: string): Promise<string[]>;
  a(name: string): Promise<string[]>;
  aaaa(name: string): Promise<string[]>;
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

/** Asks `server`, or else the system's DNS servers, about mail from `domain` until `scope` closes. */
export async function openZone(domain: string, server: DnsServer | undefined, scope: Scope): Promise<Zone> {
  const addresses = (await serversFor(domain, server, scope)).map(({ host, port }) => formatAddress(host, port));
  // New for each run, as a resolver caches answers.
  const servers = new NameServers({ timeout: 1000, tries: TRIES }, server && addresses);
  scope.defer(() => servers.cancel());

  async function ask<Answer>(
    type: string,
    name: string,
    query: (dns: Resolver) => Promise<Answer[]>,
  ): Promise<Answer[]> {
    try {
      if (scope.closed) throw new Error("time is up");
      return await servers.ask(query);
    } catch (error) {
      if (ABSENT.includes(codeOf(error) ?? "")) return [];
      throw descriptorShortage() ?? explain(error, `cannot look up ${type} at ${name}`);
    }
  }
  return {
    txt: async (name) => (await ask("TXT", name, (dns) => dns.resolveTxt(name))).map((pieces) => pieces.join("")),
    cname: async (name) => (await ask("CNAME", name, (dns) => dns.resolveCname(name))).map(bareName),
    mx: async (name) => (await ask("MX", name, (dns) => dns.resolveMx(name))).map((mx) => bareName(mx.exchange)),
    a: (name) => ask("A", name, (dns) => dns.resolve4(name)),
    aaaa: (name) => ask("AAAA", name, (dns) => dns.resolve6(name)),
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
