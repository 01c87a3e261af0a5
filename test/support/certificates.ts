// X.509 certificates for tests. Node can sign but cannot write a certificate, so the few DER forms needed are here.
import { generateKeyPairSync, randomBytes, sign, X509Certificate } from "node:crypto";
import { isIPv4 } from "node:net";

const DAY = 86_400_000;

function der(tag, ...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const size = body.length;
  const length = size < 128 ? [size] : size < 256 ? [0x81, size] : [0x82, size >> 8, size & 255];
  return Buffer.concat([Buffer.from([tag, ...length]), body]);
}

const sequence = (...parts) => der(0x30, ...parts);
const oid = (hex) => der(0x06, Buffer.from(hex, "hex"));
const time = (ms) => der(0x17, new Date(ms).toISOString().replace(/^\d\d|[-:T]|\.\d+/g, ""));
const commonName = (name) => sequence(der(0x31, sequence(oid("550403"), der(0x0c, name))));

const TRUE = der(0x01, [0xff]);
const ECDSA_WITH_SHA256 = sequence(oid("2a8648ce3d040302"));
const IS_AUTHORITY = sequence(oid("551d13"), TRUE, der(0x04, sequence(TRUE)));

function alternativeName(host) {
  if (host.startsWith("DNS:")) return der(0x82, host.slice(4));
  if (isIPv4(host)) return der(0x87, host.split(".").map(Number));
  return host === "::1" ? der(0x87, Buffer.alloc(15), [1]) : der(0x82, host);
}

function newIdentity(name) {
  return { name, ...generateKeyPairSync("ec", { namedCurve: "P-256" }) };
}

function certify(subject, issuer, extension, days) {
  const expiry = Date.now() + days * DAY;
  const body = sequence(
    der(0xa0, der(0x02, [2])),
    der(0x02, [1], randomBytes(8)),
    ECDSA_WITH_SHA256,
    commonName(issuer.name),
    sequence(time(Math.min(Date.now(), expiry) - DAY), time(expiry)),
    commonName(subject.name),
    subject.publicKey.export({ type: "spki", format: "der" }),
    der(0xa3, sequence(extension)),
  );
  const signature = der(0x03, [0], sign("sha256", body, issuer.privateKey));
  return new X509Certificate(sequence(body, ECDSA_WITH_SHA256, signature)).toString();
}

/**
 * A certificate authority: a root, or an intermediate when `issuer` is another authority.
 * `cert` is its PEM. Negative `days` give something that has expired.
 */
export function createAuthority({ name = "Watchpost Test CA", days = 3650, issuer = undefined } = {}) {
  const identity = newIdentity(name);
  return {
    identity,
    cert: certify(identity, issuer?.identity ?? identity, IS_AUTHORITY, days),

    /** `{ key, cert }` in PEM, for a server or a client. */
    issue({ hosts = ["localhost", "127.0.0.1", "::1"], name = hosts[0], days = 90 } = {}) {
      const leaf = newIdentity(name);
      const names = sequence(oid("551d11"), der(0x04, sequence(...hosts.map(alternativeName))));
      return {
        key: leaf.privateKey.export({ type: "pkcs8", format: "pem" }),
        cert: certify(leaf, identity, names, days),
      };
    },

    /** A second certificate for another authority's name and key. */
    crossSign: (other, { days = 3650 } = {}) => certify(other.identity, identity, IS_AUTHORITY, days),
  };
}

/** `{ ca, key, cert }` in PEM: a new authority, and its certificate for localhost, 127.0.0.1 and ::1. */
export function localCertificate(options = {}) {
  const authority = createAuthority();
  return { ca: authority.cert, ...authority.issue(options) };
}
