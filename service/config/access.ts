import { UserError } from "../base/errors.ts";
import { registerSecret } from "../base/redact.ts";
import { withoutBrackets } from "../net/connect.ts";
import { isLoopback } from "../net/loopback.ts";
import type { OpenIdClient } from "../net/openid.ts";
import { parseProxies, type Proxies } from "../net/proxies.ts";

const SHORTEST_SECRET = 16;
/** What compose.yaml and deploy/local start with. */
const PUBLISHED_TOKEN = "local-only-admin-token";
const MAKE_ONE = "the output of: openssl rand -hex 32";
const OIDC = "WATCHPOST_OIDC_";

/** Who may use the pages and the API, and how they get there. */
export interface AccessSettings {
  /** `WATCHPOST_TOKEN`. */
  token?: string;
  /** `WATCHPOST_READ_TOKEN`. */
  readToken?: string;
  oidc?: OidcSettings;
  /** `WATCHPOST_URL`, without a trailing slash. */
  publicUrl?: string;
  /** `WATCHPOST_TRUST_PROXY`. */
  proxies?: Proxies;
}

export interface OidcSettings extends OpenIdClient {
  /** Each is `name@example.com`, `@example.com` or `group:name`. Addresses are in lower case. */
  operators: string[];
  viewers: string[];
  groupsClaim: string;
  scopes?: string;
  redirectUri: string;
}

export const OIDC_CALLBACK = "/login/callback";

/** Without a login the service listens on loopback only. */
export const hasLogin = ({ token, oidc }: AccessSettings) => Boolean(token ?? oidc);

const isLocal = (url: string) => isLoopback(withoutBrackets(new URL(url).hostname));

/** Of ASCII only, as other letters can fold into it and so pass for another's address. */
export const lowerCase = (address: string) => address.replace(/[A-Z]/g, (letter) => letter.toLowerCase());

export function readAccess(env: NodeJS.ProcessEnv): AccessSettings {
  const publicUrl = webAddress(env, "WATCHPOST_URL")?.replace(/\/+$/, "");
  const settings = {
    token: secret(env.WATCHPOST_TOKEN),
    readToken: secret(env.WATCHPOST_READ_TOKEN),
    oidc: readOidc(env, publicUrl),
    publicUrl,
    proxies: parseProxies(env.WATCHPOST_TRUST_PROXY ?? ""),
  };
  if (settings.readToken && !hasLogin(settings)) {
    throw new UserError(
      `WATCHPOST_READ_TOKEN guards nothing while changes need no login; also set WATCHPOST_TOKEN or ${OIDC}ISSUER`,
    );
  }
  if (settings.readToken && settings.readToken === settings.token) {
    throw new UserError(`WATCHPOST_READ_TOKEN is the same as WATCHPOST_TOKEN; set it to ${MAKE_ONE}`);
  }
  return settings;
}

/** What lets the service start, but leaves it open. The log, the pages and the doctor all say it. */
export function weaknessesOf(settings: AccessSettings): { message: string; fix: string }[] {
  const { token, readToken, oidc, publicUrl } = settings;
  const isPublic = publicUrl !== undefined && !isLocal(publicUrl);
  const found = [];
  if (isPublic && !hasLogin(settings)) {
    found.push({
      message: "There is no login: whoever reaches WATCHPOST_URL can read everything and silence every alert",
      fix: `set up ${OIDC}ISSUER, or set WATCHPOST_TOKEN to ${MAKE_ONE}`,
    });
  }
  if (isPublic && token === PUBLISHED_TOKEN) {
    found.push({ message: "WATCHPOST_TOKEN is the example that anyone can look up", fix: `set it to ${MAKE_ONE}` });
  }
  for (const [name, value, fix] of [
    ["WATCHPOST_TOKEN", token, `set it to ${MAKE_ONE}`],
    ["WATCHPOST_READ_TOKEN", readToken, `set it to ${MAKE_ONE}`],
    [`${OIDC}CLIENT_SECRET`, oidc?.clientSecret, "have the provider make a longer one"],
  ] as const) {
    if (!value || value.length >= SHORTEST_SECRET) continue;
    found.push({ message: `${name} is short enough to guess (under ${SHORTEST_SECRET} characters)`, fix });
  }
  return found;
}

export function webAddress(env: NodeJS.ProcessEnv, name: string): string | undefined {
  const url = env[name]?.trim();
  if (!url) return undefined;
  if (/^https?:\/\//i.test(url) && URL.canParse(url)) return url;
  throw new UserError(`${name} must be a URL that starts with http:// or https://`);
}

function secret(given: string | undefined): string | undefined {
  const value = given?.trim() || undefined;
  if (value) registerSecret(value);
  return value;
}

function readOidc(env: NodeJS.ProcessEnv, publicUrl: string | undefined): OidcSettings | undefined {
  if (!Object.entries(env).some(([name, value]) => name.startsWith(OIDC) && value?.trim())) return undefined;
  const optional = (name: string) => env[OIDC + name]?.trim() || undefined;
  const missing = (name: string, what: string): never => {
    throw new UserError(`A login through OpenID Connect needs ${name}; set it to ${what}`);
  };
  const issuer = webAddress(env, `${OIDC}ISSUER`) ?? missing(`${OIDC}ISSUER`, "the provider's URL");
  if (new URL(issuer).protocol === "http:" && !isLocal(issuer)) {
    throw new UserError(`${OIDC}ISSUER is plain HTTP, over which a login could be forged; use its https:// address`);
  }
  const [operators, viewers] = [rulesIn(env, `${OIDC}OPERATORS`), rulesIn(env, `${OIDC}VIEWERS`)];
  if (operators.length + viewers.length === 0) {
    missing(`${OIDC}OPERATORS or ${OIDC}VIEWERS`, "who may log in, such as ops@example.com, @example.com, group:sre");
  }
  return {
    issuer,
    clientId: optional("CLIENT_ID") ?? missing(`${OIDC}CLIENT_ID`, "the id that the provider gave this client"),
    clientSecret: secret(optional("CLIENT_SECRET")) ?? missing(`${OIDC}CLIENT_SECRET`, "this client's secret"),
    operators,
    viewers,
    groupsClaim: optional("GROUPS_CLAIM") ?? "groups",
    scopes: optional("SCOPES"),
    redirectUri: (publicUrl ?? missing("WATCHPOST_URL", "the address at which people open Watchpost")) + OIDC_CALLBACK,
  };
}

function rulesIn(env: NodeJS.ProcessEnv, name: string): string[] {
  const entries = (env[name] ?? "").split(/[,\n]/).map((entry) => entry.trim());
  return entries.filter(Boolean).map((entry) => {
    if (/^group:\S/.test(entry)) return entry;
    if (/^[^\s@*]*@[^\s@*]+$/.test(entry)) return lowerCase(entry);
    throw new UserError(
      `${name} holds "${entry}"; write name@example.com, @example.com or group:name, with commas between them`,
    );
  });
}
