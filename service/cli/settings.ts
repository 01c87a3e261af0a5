import { isIPv6 } from "node:net";
import { DAY, parseDuration, SECOND } from "../base/duration.ts";
import { UserError } from "../base/errors.ts";
import { registerSecret } from "../base/redact.ts";
import { type AccessSettings, hasLogin, readAccess, webAddress } from "../config/access.ts";
import { isLoopback } from "../net/loopback.ts";
import type { DeadManSettings } from "../runtime/dead-man.ts";

export const DEFAULT_LISTEN = "127.0.0.1:8080";

export interface ServiceSettings {
  listen: { host: string; port: number };
  databaseUrl?: string;
  web: AccessSettings;
  deadMan?: DeadManSettings;
  keepResultsMs: number;
}

/** Everything the service takes from its flags and environment, apart from mail. An empty variable counts as unset. */
export function readSettings(listenOn: string, env: NodeJS.ProcessEnv): ServiceSettings {
  const listen = parseListen(listenOn);
  const web = readAccess(env);
  if (!hasLogin(web) && !isLoopback(listen.host)) {
    throw new UserError(
      `Listening on ${listenOn} opens the service to other machines, so it needs an admin token or OpenID Connect. ` +
        "Set WATCHPOST_TOKEN, for example to the output of: openssl rand -hex 32",
    );
  }
  return {
    listen,
    web,
    databaseUrl: readDatabaseUrl(env),
    deadMan: readDeadMan(env),
    keepResultsMs: readKeepResults(env),
  };
}

export function readDatabaseUrl(env: NodeJS.ProcessEnv): string | undefined {
  const url = env.DATABASE_URL?.trim();
  if (!url) return undefined;
  // A URL for a Unix socket has a user and no host, which only pg's own parser takes.
  if (!/^postgres(ql)?:\/\//.test(url) || !URL.canParse(url.replace("@/", "@socket/"))) {
    throw new UserError(
      "DATABASE_URL is not a PostgreSQL URL. Write postgres://user:password@host:5432/database, " +
        "with any special character in the password percent-encoded.",
    );
  }
  return url;
}

function parseListen(text: string): ServiceSettings["listen"] {
  const [, bracketed, plain, port] = /^(?:\[(.+)\]|([^:]+)):(\d{1,5})$/.exec(text) ?? [];
  const host = bracketed && isIPv6(bracketed) ? bracketed : plain;
  if (host && Number(port) <= 65535) return { host, port: Number(port) };
  throw new UserError(`--listen is "${text}"; write HOST:PORT, such as ${DEFAULT_LISTEN} or [::1]:8080`);
}

function readDeadMan(env: NodeJS.ProcessEnv): DeadManSettings | undefined {
  const url = webAddress(env, "WATCHPOST_DEADMAN_URL");
  if (!url) return undefined;
  registerSecret(url);
  const everyMs = parseDuration(env.WATCHPOST_DEADMAN_EVERY || "1m") ?? 0;
  if (everyMs < SECOND) throw new UserError("WATCHPOST_DEADMAN_EVERY must be a duration of at least 1s, such as 1m");
  return { url, everyMs };
}

/** The plot of 24 hours is drawn from single results, and they are found through the hourly roll-ups. */
function readKeepResults(env: NodeJS.ProcessEnv): number {
  const keepMs = parseDuration(env.WATCHPOST_KEEP_RESULTS || "7d") ?? 0;
  if (keepMs >= DAY && keepMs <= 30 * DAY) return keepMs;
  throw new UserError("WATCHPOST_KEEP_RESULTS must be a duration from 1d to 30d, such as 7d");
}
