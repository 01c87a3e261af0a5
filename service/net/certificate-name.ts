// Whether a certificate is for a name. OpenSSL verifies the chain at every handshake, and leaves this one step to Node,
// which first describes every certificate in it. Describing even the first takes a twentieth of a check's time.
import { hash } from "node:crypto";
import { checkServerIdentity, type DetailedPeerCertificate, type PeerCertificate, type TLSSocket } from "node:tls";

const SEQUENCE = 0x30;
/** The tag of the peer's certificate within a session. */
const PEER = 0xa3;
const MOST_REMEMBERED = 50_000;

/** Digests of certificates, each with a name that it is for. That cannot change, so it is worked out once. */
const matches = new Set<string>();

/** Keeps Node from describing the chain in the handshake. Pass `checkName` as its `checkServerIdentity`. */
export function skipDescription(socket: TLSSocket): void {
  const describe = socket.getPeerCertificate.bind(socket);
  socket.getPeerCertificate = (wholeChain?: boolean) => (wholeChain ? {} : describe()) as DetailedPeerCertificate;
}

export function checkName(socket: TLSSocket, name: string): Error | undefined {
  const leaf = leafOf(socket);
  const pair = leaf && hash("sha256", leaf, "base64") + name;
  if (pair && matches.has(pair)) return undefined;
  const mismatch = mismatchOf(name, socket.getPeerCertificate());
  if (matches.size >= MOST_REMEMBERED) matches.clear();
  if (pair && !mismatch) matches.add(pair);
  return mismatch;
}

/** A device's own certificate often has its address as the common name, and no alternative names. Node refuses that. */
function mismatchOf(name: string, certificate: PeerCertificate): Error | undefined {
  if (!certificate.subjectaltname && String(certificate.subject?.CN).toLowerCase() === name) return undefined;
  return checkServerIdentity(name, certificate);
}

/**
 * The bytes of the peer's certificate, from OpenSSL's encoding of the session: the one place where they can be had without
 * decoding. The public `getSession` wraps that in a format of Node's own. If anything is not as expected there are none,
 * which only costs time.
 */
export function leafOf(socket: TLSSocket): Buffer | undefined {
  const { _handle: handle } = socket as { _handle?: { getSession?(): Buffer | undefined } };
  const session = handle?.getSession?.();
  if (session?.[0] !== SEQUENCE || elementAt(session, 0).to !== session.length) return undefined;
  for (let at = elementAt(session, 0).from; at < session.length;) {
    const { from, to } = elementAt(session, at);
    if (session[at] === PEER) return session.subarray(from, to);
    at = to;
  }
  return undefined;
}

/** Where the content of a DER element lies. */
function elementAt(der: Buffer, at: number): { from: number; to: number } {
  const first = der[at + 1]!;
  const lengthBytes = first < 0x80 ? 0 : first - 0x80;
  const from = at + 2 + lengthBytes;
  return { from, to: from + (lengthBytes > 0 ? der.readUIntBE(at + 2, lengthBytes) : first) };
}
