import { z } from "zod";
import { duration, integer, secret } from "../../base/config-values.ts";
import { httpUrl } from "../../net/http/url.ts";
import { commonActionKeys } from "../action.ts";
import { routeKeys } from "../webhook/schema.ts";
import { hideAddress } from "../webhook/url.ts";

const keys = { ...commonActionKeys, ...routeKeys };

const secretUrl = z
  .string()
  .transform((source) => (hideAddress(source), source))
  .pipe(httpUrl);

const credential = z
  .string()
  .trim()
  .pipe(secret)
  .refine(
    (value) => /^[\w:.~+=-]+$/.test(value),
    "expected the token alone: letters, digits and _:.~+=-, with no address, space or quotes",
  );

export const slackSchema = z.strictObject({
  type: z.literal("slack"),
  ...keys,
  url: secretUrl.describe("The address of an incoming webhook. Kept secret"),
});

export const discordSchema = z.strictObject({
  type: z.literal("discord"),
  ...keys,
  url: secretUrl.describe("The address of a channel's webhook. Kept secret"),
});

export const teamsSchema = z.strictObject({
  type: z.literal("teams"),
  ...keys,
  url: secretUrl.describe("The address of a workflow that posts webhook requests to a channel. Kept secret"),
});

export const telegramSchema = z.strictObject({
  type: z.literal("telegram"),
  ...keys,
  token: credential.describe("The bot's token"),
  chat: z
    .union([z.string(), z.number()], "expected a chat's number, or @channel")
    .transform((chat) => String(chat).trim())
    .refine((chat) => /^(-?\d+|@\w+)$/.test(chat), "expected a chat's number, such as -100123, or @channel")
    .describe("The chat's number, or @channel"),
  topic: integer(1).optional().describe("The number of a topic, in a group that has topics"),
  url: httpUrl.prefault("https://api.telegram.org").describe("Another Bot API server"),
});

export const ntfySchema = z.strictObject({
  type: z.literal("ntfy"),
  ...keys,
  url: secretUrl
    .refine(({ path }) => /^\/[^?]/.test(path), "expected an address that ends in the topic, as in https://ntfy.sh/ops")
    .describe("The address of the topic, with user:password@ if it needs a login. Kept secret"),
  token: credential.optional().describe("An access token"),
  priority: integer(1, 5).default(4).describe("The priority of an outage, from 1 to 5. Other news has at most 3"),
});

export const pagerdutySchema = z.strictObject({
  type: z.literal("pagerduty"),
  ...keys,
  groupWait: duration.prefault("0s").describe("How long to wait before the trigger"),
  routingKey: credential.describe("The integration key of an Events API v2 integration"),
  severity: z
    .enum(["critical", "error", "warning", "info"])
    .default("critical")
    .describe("The severity of an outage: critical, error, warning or info"),
  url: httpUrl
    .prefault("https://events.pagerduty.com/v2/enqueue")
    .describe("Another events endpoint, such as the EU's"),
});
