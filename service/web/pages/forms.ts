import type { Context } from "hono";
import { Mistakes } from "../errors.ts";
import type { Filled } from "../views/filled-form.ts";

/** The fields of a posted form. One left empty counts as absent. */
export async function readForm(c: Context): Promise<Record<string, string>> {
  return Object.fromEntries([...new URLSearchParams(await c.req.text())].filter(([, value]) => value.trim()));
}

/** Does what a form asks. After a mistake it shows the form again, with what was typed. */
export async function submit(
  c: Context,
  act: (c: Context) => Promise<Response>,
  showAgain: (filled: Filled) => Promise<Response>,
): Promise<Response> {
  try {
    return await act(c);
  } catch (error) {
    if (!(error instanceof Mistakes)) throw error;
    c.status(400);
    return showAgain({ typed: new URLSearchParams(await c.req.text()), mistakes: error.byField });
  }
}

/** The `next` of the query, provided that it is a page of ours. */
export function nextOf(c: Context): string | undefined {
  const next = c.req.query("next") ?? "";
  // Browsers read "//host" and "/\host" as another site, also with blanks in between.
  return /^\/(?![/\\])[!-~]*$/.test(next) ? next : undefined;
}

export const goBack = (c: Context, otherwise: string) => c.redirect(nextOf(c) ?? otherwise, 303);
