import { readFileSync } from "node:fs";
import { isIP } from "node:net";
import { domainToASCII } from "node:url";
import { SECOND } from "../base/duration.ts";

/** What `/etc/hosts` and `/etc/resolv.conf` say. */
export interface NameSettings {
  hosts: Map<string, string[]>;
  nameservers: string[];
  search: string[];
  ndots: number;
  /** The seconds that the system waits for one server, and how often it asks each. */
  timeout: number;
  attempts: number;
  /** The text of resolv.conf. A resolver reads that file only once, so a change calls for a new one. */
  resolvConf: string;
}

const FRESH_FOR_MS = 5000;

/** A name as DNS knows it: in lower case, and in punycode if it is not ASCII. Empty if it has no such form. */
export function asciiName(name: string): string {
  return /\P{ASCII}/u.test(name) ? domainToASCII(name) : name.toLowerCase();
}

function linesOf(text: string): string[][] {
  return text.split("\n").map((line) =>
    line
      .replace(/[#;].*/, "")
      .trim()
      .split(/\s+/)
      .map(asciiName),
  );
}

export function parseNameSettings(hostsFile: string, resolvConf: string): NameSettings {
  const nameservers = resolvConf.match(/(?<=^nameserver[ \t]+)[^\s#;]+/gm) ?? [];
  const settings: NameSettings = {
    hosts: new Map(),
    nameservers,
    search: [],
    ndots: 1,
    timeout: 5,
    attempts: 2,
    resolvConf,
  };
  for (const [address = "", ...names] of linesOf(hostsFile)) {
    if (isIP(address))
      for (const name of names) settings.hosts.set(name, [...(settings.hosts.get(name) ?? []), address]);
  }
  for (const [keyword, ...values] of linesOf(resolvConf)) {
    if (keyword === "search" || keyword === "domain") settings.search = values.filter((domain) => domain !== ".");
    if (keyword !== "options") continue;
    for (const [, option, value] of values.join(" ").matchAll(/\b(ndots|timeout|attempts):(\d+)/g)) {
      settings[option as "ndots" | "timeout" | "attempts"] = Number(value);
    }
  }
  return settings;
}

/** The milliseconds after which the system gives up on one name. */
export function patienceOf({ timeout, attempts }: NameSettings, servers: number): number {
  return Math.max(1, timeout) * Math.max(1, attempts) * Math.max(1, servers) * SECOND;
}

/** The names to ask DNS for, in order. Kubernetes relies on this to find `db` as `db.shop.svc.cluster.local`. */
export function candidatesFor(name: string, { search, ndots }: NameSettings): string[] {
  if (name.endsWith(".")) return [name];
  const searched = search.map((domain) => `${name}.${domain}`);
  return name.split(".").length > ndots ? [name, ...searched] : [...searched, name];
}

const texts = { "/etc/hosts": "", "/etc/resolv.conf": "" };
let current: NameSettings | undefined;
let readAt = 0;

/** This machine's settings, at most a few seconds old. */
export function systemNameSettings(): NameSettings {
  if (current && performance.now() - readAt < FRESH_FOR_MS) return current;
  readAt = performance.now();
  const changed = [reread("/etc/hosts"), reread("/etc/resolv.conf")].includes(true);
  if (!current || changed) current = parseNameSettings(texts["/etc/hosts"], texts["/etc/resolv.conf"]);
  return current;
}

function reread(path: keyof typeof texts): boolean {
  const before = texts[path];
  try {
    texts[path] = readFileSync(path, "utf8");
  } catch {
    // Absent, or no descriptor is free: what was read last stays the best guess.
  }
  return texts[path] !== before;
}
