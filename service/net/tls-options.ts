import { constants, X509Certificate } from "node:crypto";
import { createSecureContext, type SecureContext, type SecureContextOptions } from "node:tls";
import { z } from "zod";
import { flag, oneOrMany, secret } from "../base/config-values.ts";
import { codeOf, messageOf } from "../base/errors.ts";
import { memoize } from "../base/memoize.ts";

/** Whom to trust and what to accept, which holds for every host that a request is led to. */
interface Policy extends Pick<SecureContextOptions, "minVersion"> {
  ca?: string | undefined;
  groups?: string[] | undefined;
  legacy?: boolean | undefined;
}

type Identity = Pick<SecureContextOptions, "cert" | "key" | "passphrase">;

export interface TlsSettings {
  policy: Policy;
  verify: boolean;
  servername?: string | undefined;
  /** Shared by every check with the same options. It holds no sessions, so each handshake is a full one. */
  context: SecureContext;
}

export function splitPem(text: string): string[] {
  return text.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? [];
}

const holdsCertificates = memoize((text: string) => {
  try {
    return splitPem(text).map((pem) => new X509Certificate(pem)).length > 0;
  } catch {
    return false;
  }
});

const certificates = z
  .string()
  .refine(holdsCertificates, "expected certificates in PEM form; to read a file, write ${file:path}");

const isGroup = memoize((name: string) => {
  try {
    return /^(?!auto$)\w[\w-]*$/.test(name) && Boolean(createSecureContext({ ecdhCurve: name }));
  } catch {
    return false;
  }
});

const group = z.string().refine(isGroup, "not a group that this Node's OpenSSL knows; try X25519, P-256 or P-384");

/** Still with encryption, and with a certificate to verify. */
const LEGACY: SecureContextOptions = {
  minVersion: "TLSv1",
  ciphers: "ALL:!aNULL:!eNULL:@SECLEVEL=0",
  secureOptions: constants.SSL_OP_LEGACY_SERVER_CONNECT,
};

const contextFor = memoize(({ ca, groups, legacy, minVersion, ...identity }: Policy & Identity) =>
  createSecureContext({
    ...identity,
    ...(legacy && LEGACY),
    ...(minVersion && { minVersion }),
    ...(groups && { ecdhCurve: [...new Set(groups)].join(":") }),
    // What is named is trusted, be it a root or not.
    ...(ca && { ca, allowPartialTrustChain: true }),
  }),
);

/** The `tls` key of a check or an action. */
export const tlsOptions = z
  .strictObject({
    ca: certificates.optional().describe("Trust these certificates (PEM) instead of the usual authorities."),
    cert: certificates.optional().describe("A client certificate (PEM), followed by its intermediates."),
    key: secret.optional().describe("The client certificate's private key (PEM)."),
    passphrase: secret.optional().describe("Decrypts the key."),
    servername: z.string().min(1).optional().describe("The name to ask for and to verify, if not the host's."),
    verify: flag.default(true).describe("false accepts any certificate."),
    minVersion: z.enum(["TLSv1.2", "TLSv1.3"]).optional().describe("The oldest protocol to accept."),
    groups: oneOrMany(group)
      .refine((names) => names.length > 0, "name at least one group, or leave this out")
      .optional()
      .describe("The key exchange groups to offer, the preferred one first. By default the system's."),
    legacy: flag.optional().describe("Also accept TLS 1.0 and 1.1, SHA-1, short keys and other outdated TLS."),
  })
  .transform(({ verify, servername, cert, key, passphrase, ...policy }, context): TlsSettings => {
    const refuse = (at: string, message: string) => (
      context.addIssue({ code: "custom", path: [at], message }),
      z.NEVER
    );
    if (cert && !key) return refuse("cert", "a client certificate needs its key");
    if (key && !cert) return refuse("key", "a client key needs its cert");
    try {
      return { policy, verify, servername, context: contextFor({ ...policy, cert, key, passphrase }) };
    } catch (error) {
      if (key) return refuse("key", explainKey(error, key));
      return refuse("groups", `this Node's OpenSSL refuses the list, as when a group has two names in it`);
    }
  });

/** The `tls` key of a check that speaks TLS only if told to. */
export const optionalTls = z
  .union([flag, tlsOptions], "expected true, false or a mapping of TLS options")
  .default(false)
  .describe("`true`, or TLS options, to speak TLS.");

function explainKey(error: unknown, key: string): string {
  if (codeOf(error)?.includes("KEY_VALUES_MISMATCH")) return "this key does not belong to the certificate";
  if (key.includes("ENCRYPTED")) return "the key is encrypted, and the passphrase is missing or wrong";
  if (!key.includes("PRIVATE KEY")) return "expected a private key in PEM form; to read a file, write ${file:path}";
  return `the key cannot be used: ${messageOf(error)}`;
}

/** The same trust without the client certificate and the server name, for a host that the config did not name. */
export function anonymousTls(settings?: TlsSettings): TlsSettings {
  const { policy = {}, verify = true } = settings ?? {};
  return { policy, verify, context: contextFor(policy) };
}
