import { Resolver } from "node:dns/promises";
import { isIP } from "node:net";
import { z } from "zod";
import { host, withoutBrackets } from "./connect.ts";
import type { Scope } from "./deadline.ts";
import { formatAddress, TimeoutError } from "./errors.ts";
import { systemLookup } from "./lookup.ts";

export const dnsServer = z.string().transform((text, context) => {
  const [, name = text, port = 53] = (isIP(text) ? undefined : /^(.+):(\d+)$/.exec(text.trim())) ?? [];
  if (host.safeParse(name).success && Number(port) >= 1 && Number(port) <= 65535) {
    return { host: withoutBrackets(name.trim()), port: Number(port) };
  }
  context.addIssue("expected a host with an optional port, such as 10.0.0.2, ns1.example.com or [::1]:5353");
  return z.NEVER;
});

export type DnsServer = z.output<typeof dnsServer>;

/** A new one for each run, as a resolver caches answers. It asks again after a second, then at growing intervals. */
export async function resolverFor(server: DnsServer | undefined, tries: number, scope: Scope): Promise<Resolver> {
  const resolver = new Resolver({ timeout: 1000, tries });
  scope.defer(() => resolver.cancel());
  if (!server) return resolver;
  scope.phase = `resolving ${server.host}`;
  const addresses = isIP(server.host) ? [server.host] : await systemLookup.addresses(server.host, undefined, scope);
  if (scope.closed) throw new TimeoutError("out of time before asking");
  scope.talksTo(addresses);
  resolver.setServers(addresses.map((address) => formatAddress(address, server.port)));
  return resolver;
}
