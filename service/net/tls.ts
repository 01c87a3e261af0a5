import { isIP, type Socket } from "node:net";
import { connect, type TLSSocket } from "node:tls";
import { codeOf, messageOf } from "../base/errors.ts";
import { firstToExpire } from "./certificate-chain.ts";
import { checkName, skipDescription } from "./certificate-name.ts";
import type { Endpoint } from "./connect.ts";
import type { Scope } from "./deadline.ts";
import { formatAddress, networkError, TargetError } from "./errors.ts";
import { asciiName } from "./name-files.ts";
import { anonymousTls, type TlsSettings } from "./tls-options.ts";

const UNTRUSTED = "is not from a trusted authority, or its chain is incomplete; for a private CA, set tls.ca";
const CERTIFICATE_FAULTS: Record<string, string> = {
  CERT_NOT_YET_VALID: "is not valid yet",
  DEPTH_ZERO_SELF_SIGNED_CERT: "is self-signed; to trust it, set tls.ca",
  SELF_SIGNED_CERT_IN_CHAIN: UNTRUSTED,
  UNABLE_TO_GET_ISSUER_CERT: UNTRUSTED,
  UNABLE_TO_GET_ISSUER_CERT_LOCALLY: UNTRUSTED,
  UNABLE_TO_VERIFY_LEAF_SIGNATURE: UNTRUSTED,
  CERT_SIGNATURE_FAILURE: UNTRUSTED,
};

const LEGACY = "for an old device, set tls.legacy";
const HANDSHAKE_FAULTS: [code: RegExp, words: string][] = [
  [/WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG/, "does not speak TLS"],
  [/CERTIFICATE_REQUIRED/, "requires a client certificate; set tls.cert and tls.key"],
  [/ALERT_(UNKNOWN_CA|BAD_CERTIFICATE|CERTIFICATE_\w+)/, "refused the client certificate"],
  [/PROTOCOL_VERSION|UNSUPPORTED_PROTOCOL/, `has no TLS version in common with us; ${LEGACY}`],
  [/LEGACY_RENEGOTIATION/, `lacks secure renegotiation; ${LEGACY}`],
  [/WRONG_SIGNATURE_TYPE|LEGACY_SIGALG/, `signs with an outdated algorithm; ${LEGACY}`],
  [/KEY_TOO_SMALL/, `uses too short a key; ${LEGACY}`],
  [/UNRECOGNIZED_NAME/, "has no certificate for that name"],
  [
    /ALERT_HANDSHAKE_FAILURE/,
    "refused the TLS handshake: it wants a client certificate, another name, other ciphers, or other tls.groups",
  ],
];

/** The server has none of the protocols that were offered, and so has not acted on any request. */
export class ProtocolRefused extends TargetError {}

/**
 * Does a full handshake on a connected socket, offering `protocols` by ALPN, and verifies the peer. Rejects with a
 * TargetError or a MonitorError.
 */
export function startTls(
  socket: Socket,
  { host, port }: Endpoint,
  scope: Scope,
  settings = anonymousTls(),
  protocols?: string[],
): Promise<TLSSocket> {
  const peer = formatAddress(host, port);
  const given = settings.servername ?? host;
  const name = (asciiName(given) || given).replace(/\.$/, "");
  scope.phase = `in the TLS handshake with ${peer}`;
  return new Promise((resolve, reject) => {
    const secure: TLSSocket = connect({
      socket,
      host: name,
      servername: isIP(name) ? undefined : name,
      secureContext: settings.context,
      ALPNProtocols: protocols,
      checkServerIdentity: () => checkName(secure, name),
      minDHSize: settings.policy.legacy ? 512 : 1024,
      // Refused below, before a byte is sent, while the certificate is still there to be described.
      rejectUnauthorized: false,
    });
    skipDescription(secure);
    scope.defer(() => secure.destroy());
    secure.on("error", (error) => {
      // Node only emits an alert that comes after the handshake. A reader must still find it.
      secure.destroy(error);
      const closed = codeOf(error) === "ECONNRESET";
      reject(
        closed ? new TargetError(`${peer} closed the connection during the TLS handshake`) : tlsError(error, peer),
      );
    });
    secure.once("secureConnect", () => {
      if (secure.authorized || !settings.verify) return resolve(secure);
      reject(new TargetError(`the certificate of ${peer} ${certificateFault(secure, name, settings)}`));
      secure.destroy();
    });
  });
}

function certificateFault(socket: TLSSocket, name: string, settings: TlsSettings): string {
  const code = String(socket.authorizationError);
  if (code === "ERR_TLS_CERT_ALTNAME_INVALID") {
    const { subjectaltname, subject } = socket.getPeerCertificate();
    if (isIP(name) && subjectaltname?.split(", ").includes(`DNS:${name}`))
      return `has ${name} as a DNS name, where it must be an IP address entry`;
    return `is not for ${name}, but for ${subjectaltname?.replace(/DNS:|IP Address:/g, "") ?? subject?.CN}`;
  }
  if (code === "CERT_HAS_EXPIRED") {
    const expiry = firstToExpire(socket, settings);
    return expiry ? `has expired: "${expiry.name}" was valid until ${expiry.validUntil}` : "has expired";
  }
  return CERTIFICATE_FAULTS[code] ?? `is not valid: ${code.toLowerCase().replaceAll("_", " ")}`;
}

/** `networkError` for a socket that may be a TLS one. TLS 1.3 refuses a client certificate only after the handshake. */
export function tlsError(error: unknown, peer: string): Error {
  const code = codeOf(error) ?? "";
  if (code === "ERR_TLS_DH_PARAM_SIZE") return new TargetError(`${peer} uses too short a key; ${LEGACY}`);
  if (!code.startsWith("ERR_SSL_") && code !== "EPROTO") return networkError(error, peer);
  const reason = /SSL routines:[^:]*:([^:]+)/.exec(messageOf(error))?.[1] ?? messageOf(error);
  if (reason.includes("no application protocol"))
    return new ProtocolRefused(`${peer} offers another protocol than ours (ALPN)`);
  const known = HANDSHAKE_FAULTS.find(([pattern]) => pattern.test(reason.toUpperCase().replaceAll(" ", "_")));
  return new TargetError(known ? `${peer} ${known[1]}` : `TLS with ${peer} failed: ${reason}`);
}
