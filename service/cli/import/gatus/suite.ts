import { SECOND } from "../../../base/duration.ts";
import { isMapping } from "../../../conditions/values.ts";
import { durationText, type Mapping, unlessEmpty, Unsupported } from "../draft.ts";
import { Fields } from "../fields.ts";
import { hasReference, mapTexts } from "../references.ts";
import { jsonPathOf } from "./body.ts";
import { subjectOf } from "./conditions.ts";
import { millisecondsAt } from "./durations.ts";
import { endpointOf, httpCheck } from "./http.ts";

const FROM_CONTEXT = /\[CONTEXT\]\.([\w-]+(?:\.[\w-]+)*)/g;
const WHOLE_BODY = { matches: String.raw`(?s)^\s*(.*?)\s*$` };

/** A suite as a steps check, with the time limit of its test. */
export function suiteKeys(suite: Fields, notes: string[]): Mapping {
  const context = new Map(constantsIn(suite.get("context")));
  const steps: Mapping[] = [];
  let allowedMs = 0;
  for (const source of suite.list("endpoints")) {
    const fill = (text: string) => text.replace(FROM_CONTEXT, (whole, key: string) => context.get(key) ?? whole);
    const fields = new Fields(mapTexts(source, fill));
    if (fields.flag("enabled") === false) {
      notes.push(`Left out: the step ${fields.text("name")}, as it is not enabled.`);
      continue;
    }
    steps.push(stepOf(fields, context, notes));
    allowedMs += millisecondsAt(fields.child("client"), "timeout") ?? 10 * SECOND;
    notes.push(...fields.notesOnRest());
  }
  notes.push("The steps now share their cookies, their alerts and one time limit.");
  const timeout = Math.min(allowedMs || Infinity, millisecondsAt(suite, "timeout") ?? 300 * SECOND);
  return { timeout: durationText(timeout), checks: [{ type: "steps", steps }] };
}

function* constantsIn(context: unknown, prefix = ""): Generator<[string, string]> {
  for (const [key, value] of Object.entries(isMapping(context) ? context : {})) {
    if (isMapping(value)) yield* constantsIn(value, `${prefix}${key}.`);
    else yield [prefix + key, String(value)];
  }
}

/** Adds what the step stores to `context`. */
function stepOf(fields: Fields, context: Map<string, string>, notes: string[]): Mapping {
  const name = fields.text("name");
  const endpoint = endpointOf(fields, notes);
  const isHttp = /^(https?:|\{\{)/i.test(endpoint.url) || (hasReference(endpoint.url) && !/^\w+:/.test(endpoint.url));
  if (!isHttp || fields.get("dns")) throw new Unsupported(`its step ${name} is no HTTP request, as every step must be`);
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
  fields.ignore("alerts", "group", "interval");
  return { name, ...request, save: unlessEmpty(save), always: fields.flag("always-run") || undefined };
}
