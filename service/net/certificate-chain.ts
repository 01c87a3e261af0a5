import { X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { rootCertificates, type TLSSocket } from "node:tls";
import { DAY } from "../base/duration.ts";
import { memoize } from "../base/memoize.ts";
import { splitPem, type TlsSettings } from "./tls-options.ts";

export interface Expiry {
  /** The certificate's common name. */
  name: string;
  /** In ISO form. */
  validUntil: string;
  /** To a hundredth, rounded down. */
  daysLeft: number;
}

const LONGEST_CHAIN = 10;

const endOf = (certificate: X509Certificate) => Date.parse(certificate.validTo);

/** The certificate that expires first on the path from the peer's to a trusted one. Call it once per socket. */
export function firstToExpire(socket: TLSSocket, settings?: TlsSettings): Expiry | undefined {
  const [first] = verifiedChain(presentedBy(socket), authoritiesOf(settings?.policy.ca ?? "")).sort(
    (a, b) => endOf(a) - endOf(b),
  );
  if (!first) return undefined;
  return {
    name: /^CN=(.*)$/m.exec(first.subject ?? "")?.[1] ?? first.subjectAltName ?? first.subject,
    validUntil: new Date(endOf(first)).toISOString().replace(".000", ""),
    daysLeft: Math.floor(((endOf(first) - Date.now()) / DAY) * 100) / 100,
  };
}

function presentedBy(socket: TLSSocket): X509Certificate[] {
  const presented: X509Certificate[] = [];
  let next = socket.getPeerX509Certificate();
  for (; next && presented.length < LONGEST_CHAIN; next = next.issuerCertificate) presented.push(next);
  return presented;
}

/**
 * Node shows only what the server sent, which may go on through an expired cross-signature that verification never
 * used. So this follows OpenSSL: a trusted issuer comes before one that was sent, and a current one before an old one.
 */
function verifiedChain(presented: X509Certificate[], authorities: X509Certificate[]): X509Certificate[] {
  const chain = presented.slice(0, 1);
  // The loop also visits what it appends.
  for (const certificate of chain) {
    if (certificate.subject === certificate.issuer || chain.length >= LONGEST_CHAIN) break;
    // What was sent beyond a trusted certificate plays no part.
    const isTrusted = () => authorities.some(({ raw }) => raw.equals(certificate.raw));
    const issuer =
      issuerAmong(authorities, certificate) ?? (isTrusted() ? undefined : issuerAmong(presented, certificate));
    if (issuer && !chain.includes(issuer)) chain.push(issuer);
  }
  return chain;
}

function issuerAmong(candidates: X509Certificate[], certificate: X509Certificate): X509Certificate | undefined {
  return candidates.filter((candidate) => certificate.checkIssued(candidate)).sort((a, b) => endOf(b) - endOf(a))[0];
}

const authoritiesOf = memoize((ca: string) =>
  (ca ? splitPem(ca) : [...rootCertificates, ...extraAuthorities()]).map((pem) => new X509Certificate(pem)),
);

function extraAuthorities(): string[] {
  try {
    return splitPem(readFileSync(process.env.NODE_EXTRA_CA_CERTS ?? "", "utf8"));
  } catch {
    // Unset, or unreadable, of which Node has warned.
    return [];
  }
}
