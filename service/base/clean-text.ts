import { redact } from "./redact.ts";

/** Far longer than any secret, so that one cut in two here lies beyond the final cut. */
const REDACTION_MARGIN = 32 * 1024;

// oxlint-disable-next-line no-control-regex
const CONTROLS = /[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]/g;
const LONE_SURROGATES = /\p{Surrogate}/gu;

/** Redacted, then capped, and free of what PostgreSQL refuses or a terminal would obey. */
export function cleanText(text: string, limit: number): string {
  const redacted = redact(text.slice(0, limit + REDACTION_MARGIN));
  const capped = redacted.length > limit ? `${redacted.slice(0, limit - 1)}…` : redacted;
  return capped.replace(CONTROLS, "\ufffd").replace(LONE_SURROGATES, "\ufffd");
}

export function cleanLine(text: string, limit: number): string {
  return cleanText(text, limit).replace(/[\t\r\n\u2028\u2029]+/g, " ");
}
