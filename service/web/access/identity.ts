import { cleanLine } from "../../base/clean-text.ts";
import { lowerCase, type OidcSettings } from "../../config/access.ts";
import type { Role } from "./person.ts";

/** As long as the API lets a name be. */
const LONGEST_NAME = 100;

export type Claims = Record<string, unknown>;
type Lists = Pick<OidcSettings, "operators" | "viewers">;

/** What the provider vouches for. */
export interface Identity {
  name: string;
  /** Only if it is verified: many providers let anyone type in any address. */
  address?: string;
  /** Only those on a list, as all of them may not fit into a cookie. */
  groups: string[];
}

const isText = (value: unknown): value is string => typeof value === "string" && value.trim() !== "";

/** `sources` are the ID token and perhaps the user info. That one verifies an address says nothing of the other's. */
export function identityOf(sources: Claims[], settings: Lists & Pick<OidcSettings, "groupsClaim">): Identity {
  const all = (claim: string) => sources.flatMap((claims) => claims[claim]).filter(isText);
  // Cognito writes the flag as text.
  const address = sources.find((claims) => String(claims.email_verified) === "true")?.email;
  const listed = [...settings.operators, ...settings.viewers];
  const [name = ""] = ["name", "preferred_username", "email", "sub"].flatMap(all);
  return {
    name: cleanLine(name, LONGEST_NAME),
    address: isText(address) ? lowerCase(address) : undefined,
    groups: [...new Set(all(settings.groupsClaim))].filter((group) => listed.includes(`group:${group}`)),
  };
}

/** Asked at every request, so that whoever is taken off a list is out at once. */
export function roleOf({ address = "", groups }: Identity, { operators, viewers }: Lists): Role | undefined {
  const domain = /^[^@:]+(@[^@]+)$/.exec(address)?.[1];
  const fitting = [...(domain ? [address, domain] : []), ...groups.map((group) => `group:${group}`)];
  if (operators.some((rule) => fitting.includes(rule))) return "operator";
  return viewers.some((rule) => fitting.includes(rule)) ? "viewer" : undefined;
}
