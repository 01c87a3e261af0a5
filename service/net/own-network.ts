// Questions about this machine's own network. They go to nobody but its DNS server.
import { systemLookup } from "./lookup.ts";
import { answered, NameServers } from "./name-servers.ts";
import type { Uplink } from "./uplink.ts";

/** Each says what is wrong, if anything is. */
export interface OwnNetwork {
  linkFault(): string | undefined;
  /** `name` is one that could not be looked up. */
  resolverFault(name: string): Promise<string | undefined>;
}

export function ownNetwork(uplink: Uplink): OwnNetwork {
  return {
    linkFault: () => uplink.fault(),
    resolverFault: (name) =>
      resolverFault(new NameServers({ timeout: 1000, tries: 2 }), [name, systemLookup.lastFound]),
  };
}

/** A server that answers any question works, and then it is the name servers of the target that do not. */
export async function resolverFault(servers: NameServers, names: (string | undefined)[]): Promise<string | undefined> {
  const questions = [
    servers.ask((resolver) => resolver.resolveNs(".")),
    ...names.flatMap((name) => (name ? servers.ask((resolver) => resolver.resolve4(name)) : [])),
  ];
  try {
    await Promise.any(questions.map(answered));
    return undefined;
  } catch {
    return `this machine's DNS server (${servers.addresses.join(", ")}) resolves no name at all`;
  } finally {
    servers.cancel();
  }
}
