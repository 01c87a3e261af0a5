import { createHash } from "node:crypto";
import type { ServerHostKeyAlgorithm } from "ssh2";
import { appliesTo, type KnownHost, knownName } from "./known-hosts.ts";

/** Best first. */
const ALGORITHMS: ServerHostKeyAlgorithm[] = [
  "ssh-ed25519",
  "ecdsa-sha2-nistp256",
  "ecdsa-sha2-nistp384",
  "ecdsa-sha2-nistp521",
  "rsa-sha2-512",
  "rsa-sha2-256",
  "ssh-rsa",
];

interface Trusted {
  host: string;
  port: number;
  fingerprint?: string[] | undefined;
  knownHosts?: KnownHost[] | undefined;
}

/** Decides which of a server's keys prove that it is the one meant. */
export class HostKeys {
  readonly #name: string;
  readonly #pinned: string[];
  readonly #known: Buffer[];
  readonly #revoked: Buffer[];
  readonly #hasKnownHosts: boolean;
  #acceptedType: string | undefined;

  constructor({ host, port, fingerprint = [], knownHosts }: Trusted) {
    this.#name = knownName(host, port);
    const entries = knownHosts?.filter((entry) => appliesTo(entry, this.#name)) ?? [];
    this.#pinned = fingerprint;
    this.#known = entries.filter(({ revoked }) => !revoked).map(({ key }) => key);
    this.#revoked = entries.filter(({ revoked }) => revoked).map(({ key }) => key);
    this.#hasKnownHosts = knownHosts !== undefined;
  }

  accepts(key: Buffer): boolean {
    const trusted = this.#pinned.includes(fingerprintOf(key)) || includes(this.#known, key);
    if (!trusted || includes(this.#revoked, key)) return false;
    this.#acceptedType = typeOf(key);
    return true;
  }

  /**
   * What to ask for after the keys in `refused`; nothing when no other could be accepted. A server shows one key per
   * connection and a fingerprint does not say its key's type, so each type may need a try.
   */
  algorithmsAfter(refused: Buffer[]): ServerHostKeyAlgorithm[] {
    const likely = [this.#acceptedType, ...this.#known.map(typeOf)];
    const left = ALGORITHMS.filter((algorithm) => !refused.some((key) => typeOf(key) === keyTypeFor(algorithm)));
    const first = left.filter((algorithm) => likely.includes(keyTypeFor(algorithm)));
    return refused.length > 0 && this.#pinned.length === 0 ? first : [...new Set([...first, ...left])];
  }

  /** Completes "the host key of … ". */
  explain(refused: Buffer[]): string {
    const revoked = refused.find((key) => includes(this.#revoked, key));
    if (revoked) return `is marked as revoked in knownHosts: ${describe(revoked)}`;
    const seen = refused.map(describe).join(", ");
    const expected = [...this.#pinned, ...this.#known.map(fingerprintOf)];
    if (expected.length > 0) return `does not match: it showed ${seen}, but expected is ${expected.join(" or ")}`;
    const fix = this.#hasKnownHosts ? `add ${this.#name} to knownHosts` : "give it as fingerprint";
    return `is not known: it showed ${seen}; if that is the right one, ${fix}`;
  }
}

const includes = (keys: Buffer[], key: Buffer) => keys.some((other) => other.equals(key));
const keyTypeFor = (algorithm: string) => (algorithm.startsWith("rsa-") ? "ssh-rsa" : algorithm);
const describe = (key: Buffer) => `${fingerprintOf(key)} (${typeOf(key)})`;

/** A key starts with the name of its type, after four bytes of length. */
function typeOf(key: Buffer): string {
  return key.toString("latin1", 4, 4 + (key[3] ?? 0));
}

function fingerprintOf(key: Buffer): string {
  return `SHA256:${createHash("sha256").update(key).digest("base64").replace("=", "")}`;
}
