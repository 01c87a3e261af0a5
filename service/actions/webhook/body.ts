import { z } from "zod";
import { messageOf } from "../../base/errors.ts";
import { isMapping } from "../../conditions/values.ts";
import { escapeHtml } from "../message/html.ts";
import type { Summary } from "../message/summary.ts";
import { join, type Piece, renderPieces, template, trialsOf } from "../message/template.ts";

export interface Body {
  contentType: string;
  text: string;
}

const JSON_TYPE = "application/json";
const MOST_TESTS = 100;

const tree: z.ZodType<unknown> = z
  .lazy(() => z.union([template, z.number(), z.boolean(), z.null(), z.array(tree), z.record(z.string(), tree)]))
  .meta({ id: "jsonTemplate" });

/** A template, or a mapping or list whose strings are templates. */
export const bodyTemplate = z.union([template, z.array(tree), z.record(z.string(), tree)]);

type BodyTemplate = z.output<typeof bodyTemplate>;

export function defaultBody(id: string, { state, kind, headline, message, count, url, tests }: Summary): Body {
  const body = { id, state, kind, headline, message, count, url, tests: tests.slice(0, MOST_TESTS) };
  return { contentType: JSON_TYPE, text: JSON.stringify(body) };
}

/** Throws if the template fails, or gives JSON that is not valid. */
export function renderBody(source: BodyTemplate, summary: Summary, givenType: string | undefined): Body {
  if (typeof source !== "string") {
    const rendered = renderTree(source, summary);
    const text = isForm(givenType) ? toForm(rendered) : JSON.stringify(rendered);
    return { contentType: givenType ?? JSON_TYPE, text };
  }
  const pieces = renderPieces(source, summary);
  const contentType = givenType ?? (looksLikeJson(pieces) ? JSON_TYPE : "text/plain; charset=utf-8");
  if (/json/i.test(contentType)) return { contentType, text: toJson(pieces) };
  const escape = isForm(contentType) ? encodeURIComponent : /xml|html/i.test(contentType) ? escapeHtml : String;
  return { contentType, text: join(pieces, escape) };
}

/** What is wrong with a body whatever the alert. */
export function findBodyMistake(source: BodyTemplate, givenType: string | undefined): string | undefined {
  return trialsOf((summary) => renderBody(source, summary, givenType));
}

function renderTree(node: unknown, summary: Summary): unknown {
  if (typeof node === "string") return join(renderPieces(node, summary), String);
  if (Array.isArray(node)) return node.map((item) => renderTree(item, summary));
  if (!isMapping(node)) return node;
  return Object.fromEntries(Object.entries(node).map(([key, item]) => [key, renderTree(item, summary)]));
}

const isForm = (contentType = "") => /x-www-form-urlencoded/i.test(contentType);

function toForm(fields: unknown): string {
  const textOf = (value: unknown) => (typeof value === "string" ? value : JSON.stringify(value));
  const form = new URLSearchParams();
  for (const [key, value] of Object.entries(Object(fields))) form.append(key, textOf(value));
  return String(form);
}

/** Decided by the user's text alone, never by a target's. `[{{ state }}] …` is plain text. */
function looksLikeJson(pieces: Piece[]): boolean {
  const shape = pieces.map((piece) => (typeof piece === "string" ? piece : piece.isJson ? "{" : "x")).join("");
  return /^\s*(\[\s*)*\{|^\s*\[\s*["\]]/.test(shape);
}

/** Between quotes a placeholder is part of that string. Elsewhere it is one whole value. */
function toJson(pieces: Piece[]): string {
  let json = "";
  let inString = false;
  for (const piece of pieces) {
    if (typeof piece === "string") {
      for (const [token] of piece.matchAll(/\\.?|"/gs)) {
        if (token === "\\") throw new Error("a backslash cannot stand directly before a placeholder or a tag");
        if (token === '"') inString = !inString;
      }
      json += piece;
    } else json += inString ? JSON.stringify(piece.text).slice(1, -1) : JSON.stringify(piece.value ?? null);
  }
  try {
    JSON.parse(json);
  } catch (error) {
    // The parser quotes the text around the fault, which may be part of a secret.
    const fault = messageOf(error).replace(/, (\.\.\.)?".*/s, "");
    throw new Error(`it does not give valid JSON (${fault}); a mapping always does`, { cause: error });
  }
  return json;
}
