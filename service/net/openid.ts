import * as openid from "openid-client";
import { messageOf } from "../base/errors.ts";
import { networkError } from "./errors.ts";

const TIMEOUT_SECONDS = 10;

/** This service, as an OpenID Connect provider knows it. */
export interface OpenIdClient {
  issuer: string;
  clientId: string;
  clientSecret: string;
}

/** Asks the provider for its endpoints. */
export function discover({ issuer, clientId, clientSecret }: OpenIdClient): Promise<openid.Configuration> {
  // Providers disagree on how a Basic header is encoded, so it is the second choice.
  const authenticate: openid.ClientAuth = (server, ...request) => {
    const canPost = server.token_endpoint_auth_methods_supported?.includes("client_secret_post");
    return (canPost ? openid.ClientSecretPost : openid.ClientSecretBasic)(clientSecret)(server, ...request);
  };
  const url = new URL(issuer);
  const execute = url.protocol === "http:" ? [openid.allowInsecureRequests] : [];
  return openid.discovery(url, clientId, undefined, authenticate, { execute, timeout: TIMEOUT_SECONDS });
}

/** The library's own messages are general, and keep what happened in their causes. */
export function providerFault(error: unknown, { issuer }: OpenIdClient): string {
  if (error instanceof openid.ResponseBodyError || error instanceof openid.AuthorizationResponseError) {
    return [error.error, error.error_description].filter(Boolean).join(": ");
  }
  if (error instanceof openid.WWWAuthenticateChallengeError) return error.cause[0]?.parameters.error ?? "status 401";
  const cause = error instanceof Error ? error.cause : undefined;
  if (error instanceof TypeError && cause) return networkError(cause, new URL(issuer).host).message;
  if (cause instanceof Response) return `${messageOf(error)} (status ${cause.status})`;
  const named: unknown = Object(cause).body?.issuer;
  if (typeof named === "string") return `it calls itself ${named}`;
  return messageOf(cause instanceof Error ? cause : error);
}
