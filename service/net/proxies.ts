import { BlockList, isIP, SocketAddress } from "node:net";
import { UserError } from "../base/errors.ts";

/** The reverse proxies before this service: how many stand in a row, or their addresses. */
export type Proxies = number | BlockList;

const familyOf = (address: string) => (isIP(address) === 6 ? "ipv6" : "ipv4");

export function parseProxies(given: string): Proxies | undefined {
  const text = given.trim().toLowerCase();
  if (["", "0", "false"].includes(text)) return undefined;
  if (text === "true") return 1;
  if (/^\d$/.test(text)) return Number(text);
  const networks = new BlockList();
  for (const entry of text.split(/[\s,]+/).filter(Boolean)) {
    const [, address = "", prefix] = /^([^/]+)(?:\/(\d+))?$/.exec(entry) ?? [];
    const bits = isIP(address) === 6 ? 128 : 32;
    if (!isIP(address) || Number(prefix) > bits) {
      throw new UserError(
        `WATCHPOST_TRUST_PROXY holds "${entry}"; ` +
          "write the proxies' addresses, such as 127.0.0.1,10.0.0.0/8, or how many stand in a row, such as 1",
      );
    }
    networks.addSubnet(address, Number(prefix ?? bits), familyOf(address));
  }
  return networks;
}

/** Who is behind a request. Each proxy appends its own peer to the header, so what stands further left may be made up. */
export function clientOf(peer: string, forwardedFor = "", proxies: Proxies = 0): string {
  let client = peer;
  for (const [hop, entry] of forwardedFor.split(",").reverse().entries()) {
    const isProxy = typeof proxies === "number" ? hop < proxies : proxies.check(client, familyOf(client));
    // Some proxies add the port.
    const address = entry.trim().replace(/^\[(.+)\](?::\d+)?$|^([\d.]+):\d+$/, "$1$2");
    if (!isProxy || !isIP(address)) break;
    client = address;
  }
  return client;
}

/** What one subscriber has to choose addresses from: one of IPv4, or a /64 of IPv6. */
export function networkOf(address: string): string {
  if (isIP(address) !== 6) return address;
  const canonical = new SocketAddress({ address: address.replace(/%.*/, ""), family: "ipv6" }).address;
  if (canonical.includes(".")) return canonical.slice(canonical.lastIndexOf(":") + 1);
  const [head = [], tail = []] = canonical.split("::").map((half) => half.split(":").filter(Boolean));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill("0"), ...tail];
  return `${groups.slice(0, 4).join(":")}::/64`;
}
