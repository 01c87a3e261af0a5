import { z } from "zod";
import { flag, name } from "../../base/config-values.ts";
import { httpUrl } from "../../net/http/url.ts";
import { defineCheck } from "../check.ts";
import { durationMs } from "../duration-condition.ts";
import { expectAndWarn } from "../expectations.ts";
import { prepareHttp } from "../http/http.ts";
import { httpOptions } from "../http/schema.ts";
import { fillText, isSavedAddress, namesIn } from "./placeholders.ts";
import { save } from "./save.ts";

const MOST_STEPS = 20;

const { type: _, ...httpKeys } = httpOptions.shape;

/** Until a run, an address that an answer will give is known only to be one. */
const STAND_IN = "http://saved.invalid/";

const url = z.string().transform((source, context) => {
  const text = source.trim();
  const isInHost = namesIn(/^[^/]*\/\/[^/?#]*/.exec(text)?.[0]).length > 0 && !isSavedAddress(text);
  const { data, error } = httpUrl.safeParse(isSavedAddress(text) ? STAND_IN : text);
  if (data && !isInHost) return { text, parsed: data };
  context.addIssue(
    isInHost
      ? "a saved value can be the start of the address, or part of its path or query"
      : (error?.issues[0]?.message ?? ""),
  );
  return z.NEVER;
});

const step = z
  .strictObject({
    name: name.optional().describe("Names the step in a failure."),
    ...httpKeys,
    url: url.describe("An http or https address, or one that starts with a saved value."),
    save: save.optional().describe("Values to take from the answer, by name. Later steps use one as `{{ name }}`."),
    always: flag.default(false).describe("Run it even after a step has failed, to log out or tidy up."),
  })
  .transform(({ name, url, save = {}, always, ...options }, context) => {
    const { headers, body, json, form, auth, connectTo, expect, warn } = options;
    if (namesIn([auth?.username, auth?.password, auth?.oauth2]).length > 0) {
      context.addIssue({ code: "custom", path: ["auth"], message: "here, only bearer can use a saved value" });
    }
    // YAML takes the braces for a mapping, and that for a key.
    if (JSON.stringify(json)?.includes('{"[object Object]":null}')) {
      context.addIssue({ code: "custom", path: ["json"], message: "put a saved value in quotes, with its braces" });
    }
    const sourcesOf = (wanted?: typeof expect) =>
      [wanted?.body, wanted?.url, ...Object.values(wanted?.headers ?? {})].map((condition) => condition?.source);
    const parts = {
      url: url.text,
      headers,
      body,
      json,
      form,
      auth: auth?.bearer,
      expect: sourcesOf(expect),
      warn: sourcesOf(warn),
    };
    const uses = Object.entries(parts).flatMap(([key, part]) => namesIn(part).map((value) => ({ key, value })));
    const check = prepareHttp({ ...options, url: url.parsed }, context);
    const address = isSavedAddress(url.text)
      ? url.text
      : url.parsed.origin + (/\/\/[^/?#]*([^?#]*)/.exec(url.text)?.[1] ?? "");
    const title = name ?? `${check.request.method} ${fillText(address, (value) => `{${value}}`)}`;
    return { title, check, save, always, uses, written: { url: url.text, body, json, form, connectTo } };
  });

export type Step = z.output<typeof step>;

const schema = z
  .strictObject({
    type: z.literal("steps"),
    steps: z.array(step).min(1).max(MOST_STEPS).describe("The requests, each with the keys of an http check."),
    ...expectAndWarn({ durationMs }, "A limit on the time that all of them take."),
  })
  .describe("Sends HTTP requests in order. They share cookies, and can use values from earlier answers.")
  .transform((check, context) => {
    const saved = new Set<string>();
    for (const [index, { uses, save }] of check.steps.entries()) {
      for (const { key, value } of uses.filter((use) => !saved.has(use.value))) {
        const hint = saved.size > 0 ? `they save ${[...saved].join(", ")}` : "add it under save";
        context.addIssue({
          code: "custom",
          path: ["steps", index, key],
          message: `no earlier step saves "${value}"; ${hint}`,
        });
      }
      for (const value of Object.keys(save)) saved.add(value);
    }
    return check;
  });

export type Steps = z.output<typeof schema>;

export const steps = defineCheck({
  schema,
  label: ({ steps }) => `steps from ${steps[0]?.check.request.url.origin}`,
  run: async (check, { scope }) => (await import("./run.ts")).runSteps(check, scope),
});
