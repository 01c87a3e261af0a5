import { SECOND } from "../../../base/duration.ts";
import { isMapping } from "../../../conditions/values.ts";
import { durationText, type Mapping, unlessEmpty, Unsupported } from "../draft.ts";
import { Fields } from "../fields.ts";
import { hasReference, mapTexts } from "../references.ts";
import { jsonPathOf } from "./body.ts";
import { checksOf } from "./checks.ts";
import { subjectOf } from "./conditions.ts";
import { millisecondsAt } from "./durations.ts";
import { type Endpoint, endpointOf, httpCheck } from "./http.ts";

const FROM_CONTEXT = /\[CONTEXT\]\.([\w-]+(?:\.[\w-]+)*)/g;
const WHOLE_BODY = { matches: String.raw`(?s)^\s*(.*?)\s*$` };

/** A suite as a steps check, and a check for each step that is no HTTP request, with the time limit of its test. */
export function suiteKeys(suite: Fields, notes: string[]): Mapping {
  const context = new Map(constantsIn(suite.get("context")));
  const steps: Mapping[] = [];
  const others: Mapping[] = [];
  let allowedMs = 0;
  for (const source of suite.list("endpoints")) {
    const fill = (text: string) => text.replace(FROM_CONTEXT, (whole, key: string) => context.get(key) ?? whole);
    const fields = new Fields(mapTexts(source, fill));
    if (fields.flag("enabled") === false) {
      notes.push(`Left out: the step ${fields.text("name")}, as it is not enabled.`);
      continue;
    }
    const endpoint = endpointOf(fields, notes);
    if (isHttp(endpoint)) steps.push(stepOf(endpoint, context));
    else others.push(...checksBeside(endpoint, context));
    fields.ignore("alerts", "group", "interval");
    allowedMs += millisecondsAt(fields.child("client"), "timeout") ?? 10 * SECOND;
    notes.push(...fields.notesOnRest());
  }
  notes.push("The steps now share their cookies, their alerts and one time limit.");
  const timeout = Math.min(allowedMs || Infinity, millisecondsAt(suite, "timeout") ?? 300 * SECOND);
  const inOrder = steps.length > 0 || others.length === 0 ? [{ type: "steps", steps }] : [];
  return { timeout: durationText(timeout), checks: [...inOrder, ...others] };
}

function isHttp({ url, fields }: Endpoint): boolean {
  return !fields.get("dns") && (/^(https?:|\{\{)/i.test(url) || (hasReference(url) && !/^\w+:/.test(url)));
}

/** Only HTTP requests run in order, so no other step can pass a value on or be given one. */
function checksBeside(endpoint: Endpoint, context: Map<string, string>): Mapping[] {
  const { fields, notes } = endpoint;
  const name = fields.text("name");
  const source = JSON.stringify(fields.source);
  const usesSaved = [...context.values()].some((value) => value.startsWith("{{") && source.includes(value));
  if (fields.get("store") || usesSaved || source.match(FROM_CONTEXT)) {
    throw new Unsupported(`its step ${name} stores or uses a value, which only an HTTP request can`);
  }
  fields.ignore("always-run");
  notes.push(`The step ${name} now runs at the same time as the others, as it is no HTTP request.`);
  return checksOf(endpoint);
}

function* constantsIn(context: unknown, prefix = ""): Generator<[string, string]> {
  for (const [key, value] of Object.entries(isMapping(context) ? context : {})) {
    if (isMapping(value)) yield* constantsIn(value, `${prefix}${key}.`);
    else yield [prefix + key, String(value)];
  }
}

/** Adds what the step stores to `context`. */
function stepOf(endpoint: Endpoint, context: Map<string, string>): Mapping {
  const { fields, notes } = endpoint;
  const name = fields.text("name");
  endpoint.conditions.takeConnected();
  const { type: _, ...request } = httpCheck(endpoint);
  endpoint.conditions.noteRest();
  const [unknown] = JSON.stringify(request).match(FROM_CONTEXT) ?? [];
  if (unknown) throw new Unsupported(`its step ${name} uses ${unknown}, which cannot be saved`);

  const save: Mapping = {};
  for (const [key, from] of Object.entries(new Fields(fields.get("store")).source)) {
    const subject = subjectOf(String(from));
    const path = subject && !subject.call ? jsonPathOf(subject) : undefined;
    const saved = key.replace(/^(?![a-z_])/i, "_");
    if (path) {
      save[saved] = path === "$" ? WHOLE_BODY : path;
      context.set(key, `{{ ${saved} }}`);
    } else {
      notes.push(`The step ${name} does not save ${key}, which is not a part of the body.`);
      context.delete(key);
    }
  }
  return { name, ...request, save: unlessEmpty(save), always: fields.flag("always-run") || undefined };
}
