import type { ParsedKey } from "ssh2";
import { z } from "zod";
import { oneOrMany, port, secret } from "../../base/config-values.ts";
import { memoize } from "../../base/memoize.ts";
import { family, host } from "../connect.ts";
import { parseKnownHosts, SSH_PORT } from "./known-hosts.ts";
import { ssh2 } from "./library.ts";

const FROM_A_FILE = "to read a file, write ${file:path}";

/** Also takes a whole line of `ssh-keygen -l`. */
const fingerprint = z.string().transform((text, context) => {
  const hash = /(?:^|SHA256:)([A-Za-z\d+/]{43})=?(?:\s|$)/i.exec(text.trim())?.[1];
  if (hash) return `SHA256:${hash}`;
  context.addIssue("expected SHA256: and 43 characters, as ssh-keygen -lf /etc/ssh/ssh_host_ed25519_key.pub prints");
  return z.NEVER;
});

const knownHosts = z
  .string()
  .transform(memoize(parseKnownHosts))
  .refine((entries) => entries.length > 0, `expected host keys, as in a known_hosts file; ${FROM_A_FILE}`);

const agent = z.union([z.boolean(), z.string()]).transform((value, context) => {
  if (String(value) === "false") return undefined;
  const socket = String(value) === "true" ? process.env.SSH_AUTH_SOCK : String(value);
  if (!socket) context.addIssue("SSH_AUTH_SOCK is not set; start an agent, or give the path of its socket");
  return socket;
});

/** The keys that the check and the action share. Refine the object with `checkLogin`. */
export const sshKeys = {
  host,
  port: port.default(SSH_PORT).describe("The server's port."),
  family: family.optional(),
  user: z.string().trim().min(1).describe("The user to log in as."),
  password: secret.optional().describe("The user's password."),
  privateKey: secret.optional().describe("A private key, in OpenSSH's or PEM form."),
  passphrase: secret.optional().describe("Decrypts the private key."),
  agent: agent.optional().describe("true for the agent at SSH_AUTH_SOCK, or the path of an agent's socket."),
  fingerprint: oneOrMany(fingerprint).optional().describe("The SHA256 fingerprint of a host key, or a list."),
  knownHosts: knownHosts.optional().describe("The content of a known_hosts file."),
};

export type SshOptions = z.output<z.ZodObject<typeof sshKeys>>;

export function checkLogin(options: SshOptions, context: z.RefinementCtx): void {
  const refuse = (key: string, message: string) => context.addIssue({ code: "custom", path: [key], message });
  const { privateKey, passphrase, password, agent } = options;
  if (privateKey !== undefined) {
    const key = unlock({ privateKey, passphrase });
    if (typeof key === "string") refuse("privateKey", key);
  } else if (passphrase !== undefined) refuse("passphrase", "is for a privateKey; to log in with it, call it password");
  else if (password === undefined && !agent) refuse("user", "needs a way to log in: privateKey, password or agent");
}

/** The key, or why it cannot be used. Remembered, since decrypting one is slow by design. */
export const unlock = memoize(({ privateKey, passphrase }: { privateKey: string; passphrase?: string | undefined }) => {
  const key: ParsedKey | Error | undefined = [ssh2().utils.parseKey(privateKey.trim(), passphrase)].flat()[0];
  if (key && !(key instanceof Error)) return key.isPrivateKey() ? key : "this is a public key; give the private one";
  if (/passphrase/i.test(key?.message ?? "") || privateKey.includes("4,ENCRYPTED")) {
    return "the key is encrypted, and the passphrase is missing or wrong";
  }
  if (/BEGIN (ENCRYPTED )?PRIVATE KEY/.test(privateKey))
    return "a PKCS #8 key cannot be used; ssh-keygen -p converts it";
  if (privateKey.includes("PRIVATE KEY"))
    return "the key is damaged or of an unknown type; are its line breaks intact?";
  return `expected a private key; ${FROM_A_FILE}`;
});
