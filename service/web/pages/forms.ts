import type { Context } from "hono";

/** The fields of a posted form. One left empty counts as absent. */
export async function readForm(c: Context): Promise<Record<string, string>> {
  return Object.fromEntries([...new URLSearchParams(await c.req.text())].filter(([, value]) => value.trim()));
}

/** The `next` of the query, provided that it is a page of ours. */
export function nextOf(c: Context): string | undefined {
  const next = c.req.query("next") ?? "";
  // Browsers read "//host" and "/\host" as another site, also with blanks in between.
  return /^\/(?![/\\])[!-~]*$/.test(next) ? next : undefined;
}

export const goBack = (c: Context, otherwise: string) => c.redirect(nextOf(c) ?? otherwise, 303);
