import { isIP, Socket } from "node:net";
import { z } from "zod";
import type { Scope } from "./deadline.ts";
import { formatAddress, networkError, TargetError, TimeoutError } from "./errors.ts";
import { type Family, systemLookup } from "./lookup.ts";
import { asciiName } from "./name-files.ts";

export const family = z
  .literal([4, 6, "4", "6", "ipv4", "ipv6"], "expected 4 or 6")
  .transform((value): Family => (String(value).endsWith("4") ? 4 : 6))
  .describe("Use only IPv4 (4) or only IPv6 (6). By default either will do.");

/** A host name or an address, IPv6 with or without brackets. */
export const host = z
  .string()
  .trim()
  .transform(withoutBrackets)
  .refine(
    (value) => isIP(value) !== 0 || (/^[\w.\P{ASCII}-]+$/u.test(value) && asciiName(value) !== ""),
    "expected a host name or an IP address, without a scheme or port",
  )
  .describe("A host name or an IP address.");

export const hostAndPort = z.string().transform((text, context) => {
  const [, name = text, digits] = (isIP(text) ? undefined : /^(.+):(\d+)$/.exec(text.trim())) ?? [];
  const port = digits === undefined ? undefined : Number(digits);
  const { data } = host.safeParse(name);
  if (data && (port === undefined || (port >= 1 && port <= 65535))) return { host: data, port };
  context.addIssue("expected a host with an optional port, such as 10.0.0.2, ns1.example.com or [::1]:5353");
  return z.NEVER;
});

export interface Endpoint {
  host: string;
  port: number;
  family?: Family | undefined;
}

/** Milliseconds spent in each phase. Every connection adds its share. */
export interface ConnectTimings {
  dnsMs: number;
  connectMs: number;
}

const NEXT_ADDRESS_AFTER_MS = 250;

export function withoutBrackets(hostname: string): string {
  return hostname.startsWith("[") && hostname.endsWith("]") ? hostname.slice(1, -1) : hostname;
}

/**
 * Opens a TCP connection that lasts no longer than the scope. Rejects with a TargetError or a MonitorError.
 * A later error on the socket cannot crash the process, but to learn of it the caller must listen.
 */
export async function connect(endpoint: Endpoint, scope: Scope, timings?: ConnectTimings): Promise<Socket> {
  const { host, port } = endpoint;
  const started = performance.now();
  const addresses = await addressesOf(endpoint, scope);
  const resolved = performance.now();
  scope.phase = `connecting to ${formatAddress(host, port)}`;
  const socket = await connectToAny(addresses, port, scope);
  if (timings) {
    timings.dnsMs += resolved - started;
    timings.connectMs += performance.now() - resolved;
  }
  return socket;
}

/** For a protocol without connections, where silence is no reason to try another address. IPv4 comes first. */
export async function firstAddress(target: Omit<Endpoint, "port">, scope: Scope): Promise<string> {
  const [address = target.host] = await addressesOf(target, scope);
  if (scope.closed) throw new TimeoutError("out of time before sending");
  scope.talksTo([address]);
  return address;
}

function addressesOf({ host, family }: Omit<Endpoint, "port">, scope: Scope): string[] | Promise<string[]> {
  const version = isIP(host);
  if (version && family && version !== family) throw new TargetError(`${host} is not an IPv${family} address`);
  scope.phase = `resolving ${host}`;
  return version ? [host] : systemLookup.addresses(host, family, scope).then(alternateFamilies);
}

function alternateFamilies(addresses: string[]): string[] {
  if (addresses.length < 2) return addresses;
  const v4 = addresses.filter((address) => !address.includes(":"));
  const v6 = addresses.filter((address) => address.includes(":"));
  return addresses.flatMap((_, index) => [v4[index], v6[index]]).filter((address) => address !== undefined);
}

/**
 * Happy eyeballs: tries the next address when one fails or is slow. Node's own version abandons the slow attempt,
 * and so fails on a distant host whose other addresses are unreachable.
 */
export function connectToAny(addresses: string[], port: number, scope: Scope): Promise<Socket> {
  return new Promise((resolve, reject) => {
    if (scope.closed) return reject(new TimeoutError("out of time before connecting"));
    scope.talksTo(addresses);
    const sockets: Socket[] = [];
    const errors: Error[] = [];
    let winner: Socket | undefined;
    let timer: NodeJS.Timeout | undefined;

    function closeAllBut(keep?: Socket): void {
      clearTimeout(timer);
      for (const socket of sockets) if (socket !== keep) socket.destroy();
    }

    function onError(error: Error): void {
      if (winner || scope.closed) return;
      if (errors.push(error) < addresses.length) return tryNext();
      reject(networkError(new AggregateError(errors), formatAddress(addresses[0] ?? "", port)));
    }

    function tryNext(): void {
      clearTimeout(timer);
      const host = addresses[sockets.length];
      if (host === undefined) return;
      const socket = new Socket().on("error", onError);
      if (sockets.push(socket) < addresses.length) timer = setTimeout(tryNext, NEXT_ADDRESS_AFTER_MS);
      socket.connect({ host, port }, () => {
        closeAllBut((winner = socket));
        resolve(socket);
      });
    }

    scope.defer(closeAllBut);
    tryNext();
  });
}
