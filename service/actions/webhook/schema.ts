import { z } from "zod";
import { durationBetween, flag, secret } from "../../base/config-values.ts";
import { MINUTE } from "../../base/duration.ts";
import { byHeader, headerValue, httpOptions } from "../../checks/http/schema.ts";
import { registerHeaderSecrets } from "../../net/http/request.ts";
import { commonActionKeys } from "../action.ts";
import { isTemplate, template, templateFor } from "../message/template.ts";
import { answerConditions } from "./answer.ts";
import { bodyTemplate, findBodyMistake } from "./body.ts";
import { hideAddress, toAddress } from "./url.ts";

const { tls, proxy, family } = httpOptions.shape;

/** The keys of every action that sends over HTTP. */
export const routeKeys = {
  timeout: durationBetween(1, 2 * MINUTE)
    .prefault("20s")
    .describe("The time limit for one request"),
  tls,
  proxy,
  family,
};

const url = z
  .string()
  .transform((source) => (hideAddress(source), source))
  .pipe(templateFor(toAddress));

export const webhookSchema = z
  .strictObject({
    type: z.literal("webhook"),
    ...commonActionKeys,
    url: url.describe("Where to send it. Kept secret. Its path and query may have placeholders"),
    method: z
      .string()
      .toUpperCase()
      .pipe(z.enum(["POST", "PUT", "PATCH", "GET"]))
      .default("POST")
      .describe("POST, PUT, PATCH, or GET, which sends no body"),
    headers: byHeader(headerValue.pipe(template)).default({}).describe("Request headers; each is a template"),
    body: bodyTemplate.optional().describe("A template, or a mapping of templates to send as JSON"),
    secret: secret
      .refine((value) => value !== "", "must not be empty")
      .optional()
      .describe("Signs the body with HMAC-SHA256, in X-Watchpost-Signature"),
    expect: answerConditions
      .optional()
      .describe("Conditions that the answer must meet for the alert to count as delivered"),
    perIncident: flag.default(false).describe("One request for each failure, reminder and recovery, in order"),
    ...routeKeys,
  })
  .superRefine(
    ({ method, headers, body }, context) => {
      for (const [name, value] of Object.entries(headers)) if (!isTemplate(value)) registerHeaderSecrets(name, value);
      if (body === undefined) return;
      const message = method === "GET" ? "GET sends no body" : findBodyMistake(body, headers["content-type"]);
      if (message) context.addIssue({ code: "custom", path: ["body"], message });
    },
    { when: ({ issues }) => issues.length === 0 },
  );

export type Webhook = z.output<typeof webhookSchema>;
