import { createHash, createHmac, timingSafeEqual } from "node:crypto";

/** `<expiry>.<signature>`: proof that someone who knows `key` vouched for `subject` until then. */
export function sign(key: string, subject: string, expiresAt: number): string {
  const expiry = Math.floor(expiresAt / 1000).toString(36);
  return `${expiry}.${createHmac("sha256", key).update(`${expiry}.${subject}`).digest("hex").slice(0, 32)}`;
}

export function verify(key: string, subject: string, proof: string, now = Date.now()): "valid" | "expired" | "forged" {
  const expiresAt = Number.parseInt(proof, 36) * 1000;
  if (!sameSecret(proof, sign(key, subject, expiresAt))) return "forged";
  return now < expiresAt ? "valid" : "expired";
}

/** Takes the same time wherever the two differ. */
export function sameSecret(a: string, b: string): boolean {
  const digest = (text: string) => createHash("sha256").update(text).digest();
  return timingSafeEqual(digest(a), digest(b));
}
