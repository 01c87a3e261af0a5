// `dns.lookup` runs on two of libuv's threads, so two hanging names would hold up every other one. This asks DNS on
// the event loop instead, and leaves to the system only the names that DNS does not know (mDNS, NSS, a VPN's).
import { lookup as getaddrinfo } from "node:dns/promises";
import { closeSync, openSync } from "node:fs";
import { isIP } from "node:net";
import { devNull } from "node:os";
import { codeOf } from "../base/errors.ts";
import { share } from "../base/share.ts";
import { type Scope, settledWithin } from "./deadline.ts";
import { MonitorError, networkError, TargetError, TimeoutError } from "./errors.ts";
import { asciiName, candidatesFor, type NameSettings, patienceOf, systemNameSettings } from "./name-files.ts";
import { NameServers } from "./name-servers.ts";

export type Family = 4 | 6;

export interface NameSources {
  settings(): NameSettings;
  /** In place of those in resolv.conf. */
  servers?: string[];
  askSystem(name: string, family: Family | undefined): Promise<string[]>;
}

/** Some servers never answer for one record type. This long after the other's addresses, those will do. */
const OTHER_FAMILY_WAIT_MS = 300;
const SYSTEM_WAIT_MS = 3000;
const MOST_SYSTEM_LOOKUPS = 32;
const NO_SUCH_NAME = ["ENOTFOUND", "ENODATA", "EBADNAME"];

/** Finds addresses. Nothing is cached, but callers that ask for a name at the same time share one lookup. */
export class NameLookup {
  readonly #sources: NameSources;
  readonly #inFlight = new Map<string, Promise<string[]>>();
  readonly #inSystem = new Map<string, Promise<string[]>>();
  #dns: { servers: NameServers; patienceMs: number; resolvConf: string } | undefined;
  #waiting = 0;
  /** The latest name that DNS had an address for. */
  lastFound: string | undefined;

  constructor(sources: NameSources) {
    this.#sources = sources;
  }

  /** At least one address. Rejects with a TargetError or a MonitorError. */
  async addresses(host: string, family: Family | undefined, scope: Scope): Promise<string[]> {
    const name = asciiName(host);
    const settings = this.#sources.settings();
    const local = settings.hosts.get(name) ?? (/(^|\.)localhost\.?$/.test(name) ? ["127.0.0.1", "::1"] : []);
    const usable = local.filter((address) => !family || isIP(address) === family);
    if (usable.length > 0) return usable;

    scope.reach = { resolving: name };
    const found = share(this.#inFlight, `${name} ${family}`, () => this.#resolve(name, family, settings));
    this.#waiting++;
    scope.defer(() => this.#leave());
    return found;
  }

  /** A query that nobody waits for would keep the process from exiting. */
  #leave(): void {
    if (--this.#waiting > 0) return;
    this.#inFlight.clear();
    this.#dns?.servers.cancel();
  }

  async #resolve(name: string, family: Family | undefined, settings: NameSettings): Promise<string[]> {
    let trouble: string | undefined;
    for await (const { candidate, addresses, code } of this.#answers(name, family, settings)) {
      if (addresses.length > 0) {
        this.lastFound = candidate;
        return addresses;
      }
      if (code === "ECANCELLED") throw lookupError(name, family, code);
      trouble = code === "ETIMEOUT" ? code : (trouble ?? code);
    }
    // The system would only wait for the same servers again.
    if (trouble === "ETIMEOUT") throw lookupError(name, family, trouble);
    const addresses = await this.#askSystem(name, family);
    if (addresses?.length) return addresses;
    throw lookupError(name, family, trouble);
  }

  async #askSystem(name: string, family: Family | undefined): Promise<string[] | undefined> {
    if (this.#inSystem.size >= MOST_SYSTEM_LOOKUPS) return undefined;
    const ask = () => this.#sources.askSystem(name, family).catch(() => []);
    return settledWithin(share(this.#inSystem, `${name} ${family}`, ask), SYSTEM_WAIT_MS);
  }

  /** What DNS says of each name of the search list. One that the system would have given up on comes last. */
  async *#answers(name: string, family: Family | undefined, settings: NameSettings) {
    const { servers, patienceMs } = this.#dnsFor(settings);
    const overdue = [];
    for (const candidate of candidatesFor(name, settings)) {
      const asking = askDns(servers, candidate, family).then((answer) => ({ candidate, ...answer }));
      const answer = await settledWithin(asking, patienceMs);
      if (answer) yield answer;
      else overdue.push(asking);
    }
    yield* overdue;
  }

  #dnsFor(settings: NameSettings) {
    if (this.#dns?.resolvConf !== settings.resolvConf) {
      const servers = new NameServers({ timeout: 2000, tries: 3 }, this.#sources.servers);
      this.#dns = { servers, patienceMs: patienceOf(settings, servers.count), resolvConf: settings.resolvConf };
    }
    return this.#dns;
  }
}

/** `code` tells of trouble other than an unknown name. */
async function askDns(servers: NameServers, name: string, family: Family | undefined) {
  const addresses: string[] = [];
  let code: string | undefined;
  const queries = (family ? [family] : [4, 6]).map(async (version) => {
    try {
      addresses.push(...(await servers.ask((dns) => (version === 4 ? dns.resolve4(name) : dns.resolve6(name)))));
    } catch (error) {
      if (!NO_SUCH_NAME.includes(codeOf(error) ?? "")) code = codeOf(error);
    }
  });
  const both = Promise.all(queries);
  await Promise.race(queries);
  await (addresses.length > 0 ? settledWithin(both, OTHER_FAMILY_WAIT_MS) : both);
  return { addresses, code };
}

function lookupError(name: string, family: Family | undefined, code: string | undefined): Error {
  const prefix = `cannot resolve ${name}`;
  if (!code) return new TargetError(`${prefix}: ${family ? `it has no IPv${family} address` : "no such host"}`);
  if (code === "ETIMEOUT") return new TimeoutError(`${prefix}: the DNS server does not answer`);
  if (code === "ESERVFAIL") return new TargetError(`${prefix}: the DNS server failed to look it up (SERVFAIL)`);
  if (code === "EREFUSED") return new TargetError(`${prefix}: the DNS server refused the query`);
  if (code === "ENOMEM" || code === "ECANCELLED")
    return new MonitorError(`${prefix}: the lookup was given up (${code})`);
  const cause = code === "ECONNREFUSED" ? "no DNS server can be reached" : `the DNS answer is unusable (${code})`;
  return descriptorShortage() ?? new TargetError(`${prefix}: ${cause}`);
}

/** c-ares reports a socket that it could not open as a server that it could not reach. */
export function descriptorShortage(): MonitorError | undefined {
  try {
    closeSync(openSync(devNull, "r"));
    return undefined;
  } catch (error) {
    const described = networkError(error, "");
    return described instanceof MonitorError ? described : undefined;
  }
}

export const systemLookup = new NameLookup({
  settings: systemNameSettings,
  askSystem: async (name, family) => (await getaddrinfo(name, { all: true, family })).map(({ address }) => address),
});
