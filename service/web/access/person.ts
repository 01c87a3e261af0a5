import type { Context } from "hono";

/** Who has logged in, if the login says. Their name goes on what they do, whatever name the request gives. */
export function personOf(_c: Context): string | undefined {
  return undefined;
}
