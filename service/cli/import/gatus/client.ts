import { FileError } from "../../../base/errors.ts";
import { readText } from "../../../config/files.ts";
import { type Mapping, unlessEmpty } from "../draft.ts";
import type { Fields } from "../fields.ts";

// The parts of an endpoint's `client`.

/** Without one of these, a check may reach something other than what Gatus did. */
const WAYS_THERE = {
  tunnel: "connects directly",
  "dns-resolver": "connects to the address that the system's DNS server gives",
  "identity-aware-proxy": "does not log in",
};

export function clientOf(owner: Fields, notes: string[]): Fields {
  const client = owner.child("client");
  client.ignoreIfOff("insecure", "ignore-redirect");
  for (const [key, effect] of Object.entries(WAYS_THERE)) {
    if (client.get(key)) notes.push(`Weaker: ${effect}, as client.${key} is not carried over.`);
  }
  return client;
}

export function tlsOf(client: Fields, notes: string[]): Mapping | undefined {
  const tls = client.child("tls");
  // Watchpost always lets a server renegotiate.
  tls.ignore("renegotiation");
  const verify = client.flag("insecure") ? false : undefined;
  const [certFile, keyFile] = [tls.text("certificate-file"), tls.text("private-key-file")];
  const [cert, key] = [contentOf(certFile), contentOf(keyFile)];
  if (cert && key) {
    notes.push(`The client certificate is a copy of ${certFile}, and has to be renewed with it.`);
    return { verify, cert, key };
  }
  if (certFile && keyFile) {
    notes.push(
      "Weaker: sends no client certificate, as its files cannot be read from here. Add to its tls: " +
        `cert: "\${file:${certFile}}", key: "\${file:${keyFile}}"`,
    );
    // So that there is a place to add them.
    return { verify: verify ?? true };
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

/** The server in `udp://host:port`. */
export function resolverOf(client: Fields): string | undefined {
  return client.text("dns-resolver")?.replace(/^\w+:\/\//, "");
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
