import { UserError } from "../../base/errors.ts";
import { formatAddress } from "../../net/errors.ts";
import { type Credentials, credentialsOf } from "../credentials.ts";
import { type Env, variableIn } from "../read-secrets.ts";
import { parseServerUrl, tlsPolicy, type TlsPolicy } from "../server-url.ts";
import { readAuthority } from "../settings.ts";

export interface ImapSettings {
  /** `user on host:port/folder`: what messages call the mailbox, and the key of our place in it. */
  name: string;
  host: string;
  port: number;
  tls: TlsPolicy;
  /** PEM certificates to trust instead of the usual ones. */
  ca?: string;
  credentials: Credentials;
  folder: string;
  /** The name with which the receiving server signs its Authentication-Results. Without it, no pass is believed. */
  authservId?: string;
}

/** Undefined without `IMAP_URL`. */
export async function readImapSettings(env: Env): Promise<ImapSettings | undefined> {
  const url = variableIn(env, "IMAP_URL");
  if (!url) return undefined;
  const endpoint = parseServerUrl("IMAP", url.value);
  const { host, port, folder = "INBOX" } = endpoint;
  const credentials = await credentialsOf("IMAP", endpoint, env);
  if (!credentials) throw new UserError("IMAP_URL has no login; write imaps://user:password@host");
  return {
    name: `${credentials.user} on ${formatAddress(host, port)}/${folder}`,
    host,
    port,
    tls: tlsPolicy("IMAP", endpoint, true),
    ca: await readAuthority(variableIn(env, "IMAP_CA_FILE")),
    credentials,
    folder,
    authservId: variableIn(env, "IMAP_AUTHSERV_ID")?.value.toLowerCase(),
  };
}
