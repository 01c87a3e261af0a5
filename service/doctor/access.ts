import { type Finding, findingsOn } from "../base/finding.ts";
import { type OidcSettings, readAccess, weaknessesOf } from "../config/access.ts";
import type { Setup } from "./setup.ts";

const { ok, warn } = findingsOn("access");

/** Nothing here stops an alert, so the worst is a warning. Settings that would stop the start throw. */
export async function diagnoseAccess({ env }: Pick<Setup, "env">): Promise<Finding[]> {
  const settings = readAccess(env);
  const findings = weaknessesOf(settings).map(({ message, fix }) => warn(message, fix));
  if (findings.length === 0 && settings.token) findings.push(ok("the pages and the API need a login"));
  if (settings.oidc) findings.push(await diagnoseProvider(settings.oidc));
  return findings;
}

async function diagnoseProvider(oidc: OidcSettings): Promise<Finding> {
  const { discover, providerFault } = await import("../net/openid.ts");
  return discover(oidc).then(
    () => ok(`the login provider answers; it must allow the redirect URI ${oidc.redirectUri}`),
    (error) => warn(`the login provider cannot be used: ${providerFault(error, oidc)}`, "check WATCHPOST_OIDC_ISSUER"),
  );
}
