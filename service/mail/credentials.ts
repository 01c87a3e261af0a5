import { UserError } from "../base/errors.ts";
import { type Env, variableIn } from "./read-secrets.ts";
import type { Endpoint, Protocol } from "./server-url.ts";

export type Credentials = { user: string; pass: string } | TokenLogin;

export interface TokenLogin {
  user: string;
  tokens: Tokens;
}

export interface Tokens {
  /** An access token that is still good. Fails with a `DeliveryError`. */
  get(): Promise<string>;
  /** A server has refused the token, so the next must be a new one. */
  discard(token: string): void;
}

export const OAUTH_ADVICE = "check the MAIL_OAUTH_ variables";

/** The login in a server's address. A user without a password logs in with OAuth. */
export async function credentialsOf(
  protocol: Protocol,
  { user, pass }: Endpoint,
  env: Env,
): Promise<Credentials | undefined> {
  if (!user) return undefined;
  if (pass) return { user, pass };
  if (!variableIn(env, "MAIL_OAUTH_TOKEN_URL")) {
    throw new UserError(
      `${protocol}_URL has a user alone; give a user and a password, or set MAIL_OAUTH_TOKEN_URL to log in with OAuth`,
    );
  }
  const { readTokens } = await import("./oauth.ts");
  return { user, tokens: readTokens(env) };
}
