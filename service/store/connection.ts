// The driver's own reading of `sslmode` differs from psql's, so the TLS settings are taken out of the URL here.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { type ConnectionOptions, createSecureContext } from "node:tls";
import pg from "pg";
import { codeOf, messageOf, UserError } from "../base/errors.ts";
import { registerSecret } from "../base/redact.ts";

export interface Connection extends pg.ClientConfig {
  /** What to try in place of `ssl` if the server refuses that. */
  orSsl?: pg.ClientConfig["ssl"];
}

/** `no-verify` is the driver's, and no mode of psql. */
const MODES = ["disable", "allow", "prefer", "require", "no-verify", "verify-ca", "verify-full"];
const TLS_KEYS = ["ssl", "sslmode", "sslrootcert", "sslcert", "sslkey", "sslpassword", "uselibpqcompat"];

/** Throws a UserError for a mode or a file that cannot be used. */
export function connectionOf(url: string, env: NodeJS.ProcessEnv): Connection {
  const [address = "", query] = url.split(/\?(.*)/s);
  const pairs = query?.split("&") ?? [];
  const others = pairs.filter((pair) => !TLS_KEYS.includes(pair.split("=")[0]!));
  const connectionString = others.length > 0 ? `${address}?${others.join("&")}` : address;
  const given = new URLSearchParams(query);
  const setting = (key: string) => given.get(key) || env[`PG${key.toUpperCase()}`] || undefined;

  const root = setting("sslrootcert");
  const bySsl = { true: "verify-full", 1: "verify-full", "no-verify": "no-verify", 0: "disable", false: "disable" };
  const mode =
    given.get("sslmode") ??
    bySsl[given.get("ssl") as keyof typeof bySsl] ??
    setting("sslmode") ??
    (root === "system" ? "verify-full" : "prefer");
  if (!MODES.includes(mode)) {
    throw new UserError(
      `sslmode in DATABASE_URL is "${mode}"; write one of ${MODES.filter((one) => one !== "no-verify").join(", ")}`,
    );
  }
  const { host } = new pg.Client({ connectionString });
  if (mode === "disable" || host.startsWith("/")) return { connectionString, ssl: false };

  const usual = (name: string) => [join(env.HOME ?? "/", ".postgresql", name)].find(existsSync);
  const rootFile = root === "system" ? undefined : (root ?? usual("root.crt"));
  const passphrase = given.get("sslpassword") ?? undefined;
  if (passphrase) registerSecret(passphrase);
  const ssl: ConnectionOptions = {
    host,
    passphrase,
    ca: read("sslrootcert", rootFile),
    cert: read("sslcert", setting("sslcert") ?? usual("postgresql.crt")),
    key: read("sslkey", setting("sslkey") ?? usual("postgresql.key")),
    rejectUnauthorized: mode.startsWith("verify") || (mode === "require" && (root ?? rootFile) !== undefined),
    // Any certificate of a public CA would pass for the server's if its name were not checked.
    ...(mode !== "verify-full" && rootFile && { checkServerIdentity: () => undefined }),
  };
  try {
    if (ssl.cert) createSecureContext(ssl);
  } catch (error) {
    throw new UserError(
      `The client certificate cannot be used (${messageOf(error)}); check sslcert, sslkey and sslpassword`,
    );
  }
  if (mode === "allow") return { connectionString, ssl: false, orSsl: ssl };
  return { connectionString, ssl, orSsl: mode === "prefer" ? false : undefined };
}

function read(key: string, path: string | undefined): Buffer | undefined {
  try {
    return path === undefined ? undefined : readFileSync(path);
  } catch (error) {
    throw new UserError(`The ${key} of DATABASE_URL cannot be read: ${messageOf(error)}; correct that path`);
  }
}

/** Whether the server may take the same login with TLS instead of without, or the other way round. */
export function isAboutTls(error: unknown): boolean {
  return (
    codeOf(error) === "28000" || /\b(SSL|TLS)\b/.test(messageOf(error)) || /^ERR_(SSL|TLS)/.test(codeOf(error) ?? "")
  );
}

export const lacksTls = (error: unknown) => /does not support SSL/.test(messageOf(error));

/** What to do about a login that failed, where the error does not say. */
export function fixFor(error: unknown): string | undefined {
  const [code = "", message] = [codeOf(error), messageOf(error)];
  if (code === "ERR_TLS_CERT_ALTNAME_INVALID") {
    return "use the name in the server's certificate as the host in DATABASE_URL, or set sslmode=verify-ca";
  }
  if (code === "CERT_HAS_EXPIRED") return "renew the server's certificate";
  if (/SELF_SIGNED|UNABLE_TO_(GET_ISSUER|VERIFY)|CERT_(UNTRUSTED|SIGNATURE)/.test(code)) {
    return "set sslrootcert in DATABASE_URL to the file of the CA that signed the server's certificate";
  }
  if (/client certificate/.test(message)) return "set sslcert and sslkey in DATABASE_URL";
  if (/password must be a string/.test(message)) return "put the password into DATABASE_URL";
  if (/unsupported startup parameter/.test(message))
    return "a pooler does not pass that on, so set it with ALTER ROLE instead";
  if (lacksTls(error)) return "turn TLS on at the server, or set sslmode=prefer in DATABASE_URL";
  return /no encryption|SSL (off|required)/.test(message) ? "set sslmode=require in DATABASE_URL" : undefined;
}
