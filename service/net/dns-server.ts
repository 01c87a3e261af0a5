import { Resolver } from "node:dns/promises";
import { isIP } from "node:net";
import type { z } from "zod";
import { hostAndPort } from "./connect.ts";
import type { Scope } from "./deadline.ts";
import { TimeoutError } from "./errors.ts";
import { systemLookup } from "./lookup.ts";
import { systemNameSettings } from "./name-files.ts";

export const dnsServer = hostAndPort.transform(({ host, port = 53 }) => ({ host, port }));

export type DnsServer = z.output<typeof dnsServer>;

/** The addresses of `server`, or else of this machine's DNS servers, for questions about `name`. */
export async function serversFor(name: string, server: DnsServer | undefined, scope: Scope): Promise<DnsServer[]> {
  if (!server) {
    scope.reach = { resolving: name };
    return systemServers();
  }
  scope.phase = `resolving ${server.host}`;
  const addresses = isIP(server.host) ? [server.host] : await systemLookup.addresses(server.host, undefined, scope);
  if (scope.closed) throw new TimeoutError("out of time before asking");
  scope.talksTo(addresses);
  return addresses.map((address) => ({ host: address, port: server.port }));
}

/** Node knows them where there is no resolv.conf, but leaves out the interface of a link-local address. */
function systemServers(): DnsServer[] {
  const { nameservers } = systemNameSettings();
  const addresses = nameservers.length > 0 ? nameservers : new Resolver().getServers();
  return addresses.flatMap((address) => dnsServer.safeParse(address).data ?? []);
}
