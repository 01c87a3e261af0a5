import { createHash, randomUUID } from "node:crypto";
import type { Context } from "hono";
import { deleteCookie, getCookie, setCookie } from "hono/cookie";
import { DAY, HOUR, SECOND } from "../../base/duration.ts";
import type { AccessSettings } from "../../config/access.ts";
import { endSession, hasEnded } from "../../store/sessions.ts";
import type { Web } from "../context.ts";
import { cookieOptions, seal, unseal } from "./cookies.ts";
import { type Identity, roleOf } from "./identity.ts";
import type { Role, Visitor } from "./person.ts";

const COOKIE = "watchpost_session";
const PURPOSE = "session";

/** A session of one of the two tokens, or of a person. */
type Kind = Role | "person";

/** Nobody stands by a wall screen to log in again. What the provider says of a person is heard only at a login. */
const LIVES: Record<Kind, number> = { operator: 14 * DAY, viewer: 365 * DAY, person: 12 * HOUR };

/** Changing a secret ends the sessions that it signed. */
export function keysOf({ token, readToken, oidc }: AccessSettings): Record<Kind, string | undefined> {
  const person = oidc && JSON.stringify([oidc.issuer, oidc.clientId, oidc.clientSecret, token]);
  return { operator: token, viewer: readToken, person };
}

const hashOf = (cookie: string) => createHash("sha256").update(cookie).digest("hex");

/** A session is a signed cookie, so a login needs no database. A logout is stored, for every replica to see. */
export class Sessions {
  readonly #web: Web;
  readonly #keys: Record<Kind, string | undefined>;
  /** Logouts that the database has not taken yet. */
  readonly #unstored = new Set<string>();

  constructor(web: Web) {
    this.#web = web;
    this.#keys = keysOf(web);
  }

  start(c: Context, who: Role | Identity): void {
    const [kind, identity] = typeof who === "string" ? [who] : (["person", who] as const);
    const cookie = seal(this.#keys[kind]!, PURPOSE, { id: randomUUID(), identity }, LIVES[kind]);
    setCookie(c, COOKIE, cookie, cookieOptions(c, this.#web.publicUrl, LIVES[kind]));
  }

  /** Rejects while the database is out of reach, as the session may have been ended. */
  async visitorOf(c: Context): Promise<Visitor | undefined> {
    const { oidc, database } = this.#web;
    const session = this.#read(c);
    if (!session) return undefined;
    const { kind, identity, hash } = session;
    const role = kind === "person" ? roleOf(identity!, oidc!) : kind;
    if (!role || this.#unstored.has(hash) || (await hasEnded(database, hash))) return undefined;
    return { role, name: kind === "person" ? identity!.name : undefined, hasSession: true };
  }

  async end(c: Context): Promise<void> {
    const session = this.#read(c);
    deleteCookie(c, COOKIE, cookieOptions(c, this.#web.publicUrl));
    if (!session || this.#unstored.has(session.hash)) return;
    this.#unstored.add(session.hash);
    await this.#storeEnd(session.hash, Date.now() + LIVES[session.kind]);
  }

  #read(c: Context) {
    const cookie = getCookie(c, COOKIE) ?? "";
    for (const [kind, key] of Object.entries(this.#keys)) {
      const content = key && unseal<{ identity: Identity }>(key, PURPOSE, cookie);
      if (content) return { kind: kind as Kind, identity: content.identity, hash: hashOf(cookie) };
    }
    return undefined;
  }

  async #storeEnd(hash: string, expiresAt: number): Promise<void> {
    try {
      await endSession(this.#web.database, hash, expiresAt);
      this.#unstored.delete(hash);
    } catch {
      setTimeout(() => void this.#storeEnd(hash, expiresAt), SECOND).unref();
    }
  }
}
