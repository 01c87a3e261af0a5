import { FileError } from "../../../base/errors.ts";
import { readText } from "../../../config/files.ts";
import { type Mapping, unlessEmpty } from "../draft.ts";
import type { Fields } from "../fields.ts";

// The parts of an endpoint's `client`.

export function tlsOf(client: Fields, notes: string[]): Mapping | undefined {
  const tls = client.child("tls");
  if (tls.source.renegotiation === "never") tls.ignore("renegotiation");
  const verify = client.flag("insecure") ? false : undefined;
  const [certFile, keyFile] = [tls.text("certificate-file"), tls.text("private-key-file")];
  const [cert, key] = [contentOf(certFile), contentOf(keyFile)];
  if (cert && key) {
    notes.push(`The client certificate is a copy of ${certFile}, and has to be renewed with it.`);
    return { verify, cert, key };
  }
  if (certFile && keyFile) {
    notes.push(
      "Sends no client certificate, as its files cannot be read from here. Add to the check: " +
        `tls: { cert: "\${file:${certFile}}", key: "\${file:${keyFile}}" }`,
    );
  }
  return unlessEmpty({ verify });
}

function contentOf(file: string | undefined): string | undefined {
  try {
    return file && readText(file, 1);
  } catch (error) {
    if (error instanceof FileError) return undefined;
    throw error;
  }
}

export function familyOf(client: Fields): number | undefined {
  const network = client.text("network");
  return network === "ip4" ? 4 : network === "ip6" ? 6 : undefined;
}

export function authOf(client: Fields): Mapping | undefined {
  if (!client.get("oauth2")) return undefined;
  const oauth2 = client.child("oauth2");
  return {
    oauth2: {
      tokenUrl: oauth2.required("token-url"),
      clientId: oauth2.required("client-id"),
      clientSecret: oauth2.required("client-secret"),
      scopes: unlessEmpty(oauth2.list("scopes")),
    },
  };
}
