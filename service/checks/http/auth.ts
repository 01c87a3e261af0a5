import type { Scope } from "../../net/deadline.ts";
import type { FetchOptions } from "../../net/http/fetch.ts";
import type { OAuth2Client, TokenSource } from "../../net/http/oauth2.ts";
import { type HttpRequest, prepareRequest, type RequestOptions, withAuthorization } from "../../net/http/request.ts";
import { anonymousTls } from "../../net/tls-options.ts";
import type { HttpOptions } from "./schema.ts";

/** A request, and what completes it if its credentials are not the same in every run. */
export interface Authenticated extends Pick<FetchOptions, "answerChallenge"> {
  request: HttpRequest;
  authorize?: (request: HttpRequest, scope: Scope) => Promise<HttpRequest>;
}

type Options = Omit<RequestOptions, "auth"> & Pick<HttpOptions, "auth" | "proxy" | "family">;

export function prepareAuthenticated(options: Options): Authenticated {
  const { auth, url, tls, proxy, family } = options;
  if (!auth?.oauth2 && !auth?.digest) return { request: prepareRequest(options) };
  const request = prepareRequest({ ...options, auth: undefined, url: { ...url, authorization: undefined } });
  const { oauth2, username = "", password = "" } = auth;
  if (oauth2) {
    const inherited = oauth2.tokenUrl.origin === url.origin ? tls : tls && anonymousTls(tls);
    return { request, ...withTokens({ ...oauth2, tls: oauth2.tls ?? inherited, proxy, family }) };
  }
  return {
    request,
    answerChallenge: async (refusal, refused) =>
      (await import("../../net/http/digest.ts")).answerDigest(refusal, refused, { username, password }),
  };
}

function withTokens(client: OAuth2Client): Omit<Authenticated, "request"> {
  let source: TokenSource | undefined;
  async function bearer(scope: Scope): Promise<string> {
    source ??= (await import("../../net/http/oauth2.ts")).tokenSource(client);
    return `Bearer ${await source.token(scope)}`;
  }
  return {
    authorize: async (request, scope) => withAuthorization(request, await bearer(scope)),
    // A token that was revoked, or that a restart made the server forget, is no outage.
    answerChallenge(_, { headers }, scope) {
      source?.discard(headers.authorization?.replace("Bearer ", "") ?? "");
      return bearer(scope);
    },
  };
}
