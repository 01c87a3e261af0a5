import type { Context } from "hono";
import { SECOND } from "../../base/duration.ts";
import { sign, verify } from "../../base/signing.ts";
import { basePathOf } from "../sub-path.ts";

export function cookieOptions(c: Context, publicUrl: string | undefined, lifeMs = 0) {
  // The way through a provider has no Origin, and runs through the public URL.
  const origin = c.req.header("origin") ?? (c.req.method === "GET" ? publicUrl : undefined);
  return {
    path: basePathOf(publicUrl) || "/",
    httpOnly: true,
    // Lax, as a link in an alert must open its incident.
    sameSite: "Lax",
    secure: origin?.startsWith("https:") || c.req.header("x-forwarded-proto") === "https",
    maxAge: lifeMs / SECOND,
  } as const;
}

/** `<proof>~<content>`: its holder can read it, and cannot change it or use it for another purpose. */
export function seal(key: string, purpose: string, content: object, lifeMs: number): string {
  const text = Buffer.from(JSON.stringify(content)).toString("base64url");
  return `${sign(key, `${purpose}~${text}`, Date.now() + lifeMs)}~${text}`;
}

/** A bare proof is the session cookie of 0.1, and has no content. */
export function unseal<Content>(key: string, purpose: string, sealed = ""): Partial<Content> | undefined {
  const [proof = "", ...rest] = sealed.split("~");
  if (verify(key, [purpose, ...rest].join("~"), proof) !== "valid") return undefined;
  return rest[0] ? JSON.parse(Buffer.from(rest[0], "base64url").toString()) : {};
}
