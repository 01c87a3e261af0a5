import type { Context } from "hono";
import { deleteCookie, getCookie, setCookie } from "hono/cookie";
import * as openid from "openid-client";
import { MINUTE } from "../../base/duration.ts";
import type { OidcSettings } from "../../config/access.ts";
import { discover, providerFault } from "../../net/openid.ts";
import { briefCache } from "../brief-cache.ts";
import type { Web } from "../context.ts";
import { refusal } from "../errors.ts";
import { cookieOptions, seal, unseal } from "./cookies.ts";
import { type Claims, type Identity, identityOf, roleOf } from "./identity.ts";
import { keysOf } from "./sessions.ts";

const PURPOSE = "login";
const TIME_TO_LOG_IN = 15 * MINUTE;
const LISTS = "WATCHPOST_OIDC_OPERATORS or WATCHPOST_OIDC_VIEWERS";

/** Kept by the browser, so that any replica can finish what another began. */
interface Attempt {
  verifier: string;
  nonce: string;
  next: string;
}

/** One for each attempt, as several tabs may be at the provider at once. */
const cookieFor = (state: string) => `watchpost_login_${state.replace(/\W/g, "")}`;

/** The authorization code flow with PKCE. The provider is asked only at a login, so its outage stops nothing else. */
export class Provider {
  readonly #web: Web;
  readonly #oidc: OidcSettings;
  readonly #key: string;
  readonly #needsGroups: boolean;
  readonly #discoveries = briefCache<openid.Configuration>();

  constructor(web: Web, oidc: OidcSettings) {
    this.#web = web;
    this.#oidc = oidc;
    this.#key = keysOf(web).person!;
    this.#needsGroups = [...oidc.operators, ...oidc.viewers].some((rule) => rule.startsWith("group:"));
  }

  /** Gives the address to send the browser to. `next` comes back from `finish`. */
  async begin(c: Context, next: string): Promise<string> {
    const provider = await this.#discover();
    const state = openid.randomState();
    const attempt: Attempt = { verifier: openid.randomPKCECodeVerifier(), nonce: openid.randomNonce(), next };
    const options = cookieOptions(c, this.#web.publicUrl, TIME_TO_LOG_IN);
    setCookie(c, cookieFor(state), seal(this.#key, PURPOSE, attempt, TIME_TO_LOG_IN), options);
    // Some providers give groups only under this scope, and others refuse a scope that they do not know.
    const withGroups = this.#needsGroups && provider.serverMetadata().scopes_supported?.includes("groups");
    return openid.buildAuthorizationUrl(provider, {
      redirect_uri: this.#oidc.redirectUri,
      scope: this.#oidc.scopes ?? `openid email profile${withGroups ? " groups" : ""}`,
      code_challenge: await openid.calculatePKCECodeChallenge(attempt.verifier),
      code_challenge_method: "S256",
      nonce: attempt.nonce,
      state,
      // Or the provider would send back the account that has just been refused, without asking.
      ...(c.req.query("again") && { prompt: "login" }),
    }).href;
  }

  /** Refuses whoever is on no list. */
  async finish(c: Context): Promise<{ identity: Identity; next: string }> {
    const state = c.req.query("state") ?? "";
    const attempt = unseal<Attempt>(this.#key, PURPOSE, getCookie(c, cookieFor(state)));
    if (!attempt) {
      throw refusal(
        400,
        "This login took too long, or began in another browser. Try again. If it keeps happening, allow cookies, " +
          "and check that WATCHPOST_URL is the address that you use.",
      );
    }
    deleteCookie(c, cookieFor(state), cookieOptions(c, this.#web.publicUrl));
    const sources = await this.#claims(await this.#discover(), c.req.url, state, attempt).catch((error) => {
      const fault = providerFault(error, this.#oidc);
      const status = error instanceof openid.AuthorizationResponseError ? 403 : 502;
      throw refusal(status, `The provider did not confirm the login (${fault}).${adviceOn(fault)}`);
    });
    const identity = identityOf(sources, this.#oidc);
    if (roleOf(identity, this.#oidc)) return { identity, next: attempt.next ?? "/" };
    throw refusal(403, this.#whyNot(identity, sources));
  }

  #discover(): Promise<openid.Configuration> {
    return this.#discoveries("", () => discover(this.#oidc)).catch((error) => {
      throw refusal(502, `The provider at WATCHPOST_OIDC_ISSUER cannot be used: ${providerFault(error, this.#oidc)}.`);
    });
  }

  async #claims(provider: openid.Configuration, url: string, state: string, attempt: Partial<Attempt>) {
    const { redirectUri, groupsClaim } = this.#oidc;
    // The address as the browser saw it, which a proxy may have changed.
    const tokens = await openid.authorizationCodeGrant(provider, new URL(new URL(url).search, redirectUri), {
      pkceCodeVerifier: attempt.verifier,
      expectedNonce: attempt.nonce,
      expectedState: state,
    });
    const claims = tokens.claims()!;
    const wanted = ["name", "email", "email_verified", ...(this.#needsGroups ? [groupsClaim] : [])];
    if (wanted.every((claim) => claim in claims) || !provider.serverMetadata().userinfo_endpoint) return [claims];
    return [claims, await openid.fetchUserInfo(provider, tokens.access_token, claims.sub)];
  }

  #whyNot({ name, address }: Identity, sources: Claims[]): string {
    const { groupsClaim } = this.#oidc;
    const lacksGroups = this.#needsGroups && !sources.some((claims) => groupsClaim in claims);
    return [
      `${address ?? name} is not in ${LISTS}.`,
      !address && "The provider gave no verified address, so only groups count.",
      lacksGroups && `It sent no claim "${groupsClaim}": see WATCHPOST_OIDC_GROUPS_CLAIM and WATCHPOST_OIDC_SCOPES.`,
    ]
      .filter(Boolean)
      .join(" ");
  }
}

function adviceOn(fault: string): string {
  if (/^(invalid_client|unauthorized_client|status 401)/.test(fault)) {
    return " Check WATCHPOST_OIDC_CLIENT_ID and WATCHPOST_OIDC_CLIENT_SECRET.";
  }
  return fault.startsWith("invalid_scope") ? " Check WATCHPOST_OIDC_SCOPES." : "";
}
