import { createRequire } from "node:module";
import { z } from "zod";
import { oneOrMany } from "../../base/config-values.ts";
import { httpUrl, parseUrl } from "../../net/http/url.ts";
import { defineCheck } from "../check.ts";
import { judgeDuration } from "../duration-condition.ts";
import { expectAndWarn, judgeBoth } from "../expectations.ts";
import { prepareAuthenticated } from "../http/auth.ts";
import { httpOptions, TOKEN } from "../http/schema.ts";
import { asksForReply, judgeReply, payload, replyConditions } from "../payload.ts";

const { headers, auth, tls, family } = httpOptions.shape;

/** Of the time that is left. */
const SHARE_FOR_WARNINGS = 0.8;

const asHttp = (text: string) => text.trim().replace(/^ws/i, "http");

const url = z
  .string()
  .refine(
    (text) => /^\s*ws/i.test(text) && parseUrl(asHttp(text)),
    "expected a valid address that starts with ws:// or wss://",
  )
  .transform(asHttp)
  .pipe(httpUrl);

export const websocket = defineCheck({
  schema: z
    .strictObject({
      type: z.literal("websocket"),
      url: url.describe("A ws or wss address."),
      headers,
      auth,
      protocols: oneOrMany(z.string().regex(TOKEN, "expected the name of one subprotocol, such as graphql-ws"))
        .optional()
        .describe("Subprotocols, of which the server must accept one."),
      tls,
      family,
      send: payload,
      until: z.string().min(1).optional().describe("Skip messages, such as a greeting, until one contains this text."),
      ...expectAndWarn(replyConditions, "Conditions on the first message. Without any, the handshake is enough."),
    })
    .describe("Opens a WebSocket, sends a message if told to, and judges the reply.")
    .transform(({ url, headers, auth, tls, ...check }, context) => {
      const refuse = (message: string) => context.addIssue({ code: "custom", path: ["auth"], message });
      if (auth?.digest) refuse("a WebSocket cannot use digest authentication");
      if (auth && headers?.authorization) refuse("give either auth or an Authorization header");
      // Loaded during a run, the library would add to the durationMs of every check in progress.
      createRequire(import.meta.url)("ws");
      return { ...check, ...prepareAuthenticated({ url, headers, auth, tls, family: check.family }) };
    }),
  label: ({ request }) => request.url.href.replace("http", "ws"),
  async run(check, { scope }) {
    const { converse } = await import("./conversation.ts");
    const request = (await check.authorize?.(check.request, scope)) ?? check.request;
    const started = performance.now();
    const needsReply = asksForReply(check.expect) || check.until !== undefined;
    const patienceMs = needsReply ? Infinity : asksForReply(check.warn) ? scope.remainingMs * SHARE_FOR_WARNINGS : 0;
    const { reply, endedAt } = await converse({ ...check, request }, patienceMs, scope);
    return judgeBoth(check, async (wanted) => [
      ...(await judgeReply(wanted, reply, scope)),
      ...judgeDuration(wanted.durationMs, started, endedAt),
    ]);
  },
});
