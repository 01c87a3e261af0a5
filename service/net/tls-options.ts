import { X509Certificate } from "node:crypto";
import { createSecureContext, type SecureContext, type SecureContextOptions } from "node:tls";
import { z } from "zod";
import { flag, secret } from "../base/config-values.ts";
import { codeOf, messageOf } from "../base/errors.ts";
import { memoize } from "../base/memoize.ts";

export interface TlsSettings extends Pick<SecureContextOptions, "minVersion"> {
  ca?: string | undefined;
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
const contextFor = memoize((options: SecureContextOptions) => createSecureContext(options));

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
  })
  .transform(({ verify, servername, ...material }, context): TlsSettings => {
    const refuse = (key: string, message: string) => (
      context.addIssue({ code: "custom", path: [key], message }),
      z.NEVER
    );
    if (material.cert && !material.key) return refuse("cert", "a client certificate needs its key");
    if (material.key && !material.cert) return refuse("key", "a client key needs its cert");
    try {
      return { ca: material.ca, minVersion: material.minVersion, verify, servername, context: contextFor(material) };
    } catch (error) {
      return refuse("key", explainKey(error, material.key ?? ""));
    }
  });

function explainKey(error: unknown, key: string): string {
  if (codeOf(error)?.includes("KEY_VALUES_MISMATCH")) return "this key does not belong to the certificate";
  if (key.includes("ENCRYPTED")) return "the key is encrypted, and the passphrase is missing or wrong";
  if (!key.includes("PRIVATE KEY")) return "expected a private key in PEM form; to read a file, write ${file:path}";
  return `the key cannot be used: ${messageOf(error)}`;
}

/** The same trust without the client certificate and the server name, for a host that the config did not name. */
export function anonymousTls(settings?: TlsSettings): TlsSettings {
  const { ca, minVersion, verify = true } = settings ?? {};
  return { ca, minVersion, verify, context: contextFor({ ca, minVersion }) };
}
