import { unescape } from "node:querystring";
import { z } from "zod";
import { registerSecret } from "../../base/redact.ts";
import { type Endpoint, host } from "../../net/connect.ts";

const SSL_MODES = ["disable", "allow", "prefer", "require", "no-verify", "verify-ca", "verify-full"] as const;
const CERTIFICATE_FILES = ["sslrootcert", "sslcert", "sslkey", "sslpassword"];
const EXPECTED = "expected an address such as postgres://user:password@host:5432/database";

/** Everything that a connection needs, so that nothing is left for the PG* variables to fill in. */
export interface PostgresUrl extends Endpoint {
  user: string;
  password: string;
  database: string;
  sslmode: (typeof SSL_MODES)[number] | undefined;
  applicationName: string;
  options: string | undefined;
}

// No message repeats the text, which may hold a password that nothing has recognised.
export const postgresUrl = z.string().transform((text, context): PostgresUrl => {
  const refuse = (message: string) => (context.addIssue(message), z.NEVER);
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^postgres(ql)?:$/.test(url.protocol) || url.hash || url.pathname.includes("@")) {
    return refuse(`${EXPECTED}; in a password, write # as %23, / as %2F and ? as %3F`);
  }
  const parameter = (name: string) => url.searchParams.get(name) ?? undefined;
  const password = parameter("password") ?? unescape(url.password);
  registerSecret(password);

  const address = host.safeParse(parameter("host") ?? unescape(url.hostname));
  const port = Number(parameter("port") ?? (url.port || 5432));
  if (!address.success || !(port >= 1 && port <= 65535)) return refuse(`${EXPECTED}, with one host and no Unix socket`);
  const file = CERTIFICATE_FILES.find(parameter);
  if (file) return refuse(`${file} is not read here; use tls.ca, tls.cert and tls.key`);
  const mode = parameter("sslmode") ?? (["true", "1"].includes(parameter("ssl") ?? "") ? "verify-full" : undefined);
  const sslmode = SSL_MODES.find((known) => known === mode);
  if (mode !== undefined && !sslmode) return refuse(`sslmode must be one of ${SSL_MODES.join(", ")}`);

  const user = parameter("user") ?? (unescape(url.username) || "postgres");
  return {
    host: address.data,
    port,
    user,
    password,
    database: parameter("dbname") ?? (unescape(url.pathname.slice(1)) || user),
    sslmode,
    applicationName: parameter("application_name") ?? "watchpost-check",
    options: parameter("options"),
  };
});
