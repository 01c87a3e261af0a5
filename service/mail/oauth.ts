import { DeliveryError } from "../base/delivery.ts";
import { SECOND } from "../base/duration.ts";
import { messageOf, UserError } from "../base/errors.ts";
import { redact } from "../base/redact.ts";
import { withDeadline } from "../net/deadline.ts";
import { TokenRefused, tokenSource } from "../net/http/oauth2.ts";
import { parseUrl, toHttpUrl } from "../net/http/url.ts";
import { isLoopback } from "../net/loopback.ts";
import type { Tokens } from "./credentials.ts";
import { type Env, variableIn } from "./read-secrets.ts";

/** Less than a mail server's login is given, so that the error names the right server. */
const TOKEN_TIMEOUT = 15 * SECOND;

/** SMTP and IMAP get the same source, which matters where a provider replaces the refresh token at each use. */
export function readTokens(env: Env): Tokens {
  const read = (name: string) => variableIn(env, `MAIL_OAUTH_${name}`)?.value;
  const url = parseUrl(read("TOKEN_URL") ?? "");
  const tokenUrl = url && toHttpUrl(url);
  if (!tokenUrl || !(tokenUrl.secure || isLoopback(tokenUrl.host))) {
    throw new UserError("MAIL_OAUTH_TOKEN_URL is not an https:// address; give the provider's token endpoint");
  }
  const [clientId, clientSecret, refreshToken] = ["CLIENT_ID", "CLIENT_SECRET", "REFRESH_TOKEN"].map(read);
  if (!clientId) throw new UserError("MAIL_OAUTH_CLIENT_ID is not set; give the id of the application");
  if (!clientSecret && !refreshToken) {
    throw new UserError("OAuth has nothing to log in with; set MAIL_OAUTH_CLIENT_SECRET or MAIL_OAUTH_REFRESH_TOKEN");
  }
  const source = tokenSource({ tokenUrl, clientId, clientSecret, refreshToken, scopes: read("SCOPE")?.split(/\s+/) });
  return {
    get: () =>
      withDeadline(TOKEN_TIMEOUT, (scope) => source.token(scope)).catch((error: unknown) => {
        throw new DeliveryError(redact(messageOf(error)), error instanceof TokenRefused ? "ours" : "temporary");
      }),
    discard: (token) => source.discard(token),
  };
}
