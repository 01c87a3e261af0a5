import { isUtf8 } from "node:buffer";
import { isIPv4, SocketAddress } from "node:net";
import type { Reader } from "./reader.ts";

function text(bytes: Buffer): string {
  return bytes.toString(isUtf8(bytes) ? "utf8" : "latin1");
}

function joinedStrings(data: Reader): string {
  const strings: Buffer[] = [];
  while (!data.isDone) strings.push(data.counted());
  return text(Buffer.concat(strings));
}

function ipv6(data: Reader): string {
  const address = Array.from({ length: 8 }, () => data.number(2).toString(16)).join(":");
  return new SocketAddress({ address, family: "ipv6" }).address;
}

/** Each type's number, and the fields of a record much as a zone file would write them. */
export const RECORDS = {
  A: { code: 1, read: (data) => [data.bytes(4).join(".")] },
  AAAA: { code: 28, read: (data) => [ipv6(data)] },
  CAA: { code: 257, read: (data) => [data.number(1), text(data.counted()), text(data.bytes())] },
  CNAME: { code: 5, read: (data) => [data.name()] },
  MX: { code: 15, read: (data) => [data.number(2), data.name()] },
  NS: { code: 2, read: (data) => [data.name()] },
  PTR: { code: 12, read: (data) => [data.name()] },
  SOA: { code: 6, read: (data) => [data.name(), data.name(), ...Array.from({ length: 5 }, () => data.number(4))] },
  SRV: { code: 33, read: (data) => [data.number(2), data.number(2), data.number(2), data.name()] },
  TXT: { code: 16, read: (data) => [joinedStrings(data)] },
} satisfies Record<string, { code: number; read(data: Reader): (string | number)[] }>;

export type RecordType = keyof typeof RECORDS;

/** The name that holds an address's PTR record. */
export function reverseName(address: string): string {
  if (isIPv4(address)) return `${address.split(".").reverse().join(".")}.in-addr.arpa`;
  // A URL rewrites a dotted ending as hex groups.
  const canonical = new URL(`http://[${address.replace(/%.*/, "")}]`).hostname.slice(1, -1);
  const digits = (groups: string) => groups.replace(/([\da-f]+):?/g, (_, group: string) => group.padStart(4, "0"));
  const [head = "", tail = ""] = canonical.split("::").map(digits);
  return `${[...(head + tail.padStart(32 - head.length, "0"))].reverse().join(".")}.ip6.arpa`;
}
