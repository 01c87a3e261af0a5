import type { Socket } from "node:net";
import { z } from "zod";
import { durationBetween, flag, port } from "../../base/config-values.ts";
import { condition } from "../../conditions/condition.ts";
import { connect, family, host } from "../../net/connect.ts";
import { formatAddress } from "../../net/errors.ts";
import { tlsOptions } from "../../net/tls-options.ts";
import { startTls, tlsError } from "../../net/tls.ts";
import { defineCheck } from "../check.ts";
import { durationMs, judgeDuration } from "../duration-condition.ts";
import { expectAndWarn, judgeBoth } from "../expectations.ts";
import { expectationsOf, problemsOf, readReply } from "./reply.ts";

function encoded(encoding: "hex" | "base64", valid: RegExp, expected: string) {
  return z
    .string()
    .transform((text) => text.replace(/\s/g, ""))
    .refine((text) => valid.test(text), `expected ${expected}`)
    .transform((text) => Buffer.from(text, encoding));
}

const text = z.string().min(1);

const bytes = z
  .strictObject({
    hex: encoded("hex", /^([\da-f]{2})+$/i, 'pairs of hex digits, such as "0a ff"').optional(),
    base64: encoded("base64", /^(?=.)([\w+/-]{4})*([\w+/-]{2}(==)?|[\w+/-]{3}=?)?$/, "base64").optional(),
  })
  .refine(({ hex, base64 }) => !hex !== !base64, "give either hex or base64");

const schema = z
  .strictObject({
    type: z.literal("tcp"),
    host,
    port,
    family: family.optional(),
    tls: z
      .union([flag, tlsOptions], "expected true, false or a mapping of TLS options")
      .default(false)
      .describe("true, or TLS options, to speak TLS."),
    send: z
      .union([text, bytes], "expected text, or a mapping with hex or base64")
      .optional()
      .describe("Text to send, or { hex: … }, or { base64: … }."),
    until: text.optional().describe("The reply ends with the first occurrence of this text."),
    quiet: durationBetween(1)
      .prefault("1s")
      .describe("A reply that meets the conditions ends after this much silence."),
    ...expectAndWarn(
      {
        response: condition.optional().describe("The reply as UTF-8 text."),
        responseHex: condition.optional().describe("The reply as lower-case hex digits, without spaces."),
        durationMs,
      },
      "Conditions on the reply. Without any, a connection is enough.",
    ),
  })
  .describe("Connects, sends something if told to, and judges the reply.")
  .transform(({ send, until, ...check }) => ({
    ...check,
    send: typeof send === "string" ? Buffer.from(send) : (send?.hex ?? send?.base64),
    until: until === undefined ? undefined : Buffer.from(until),
    expectations: expectationsOf(check.expect),
    warnings: expectationsOf(check.warn ?? {}),
  }));

export const tcp = defineCheck({
  schema,
  label: ({ host, port }) => `tcp ${formatAddress(host, port)}`,
  async run(check, { scope }) {
    const started = performance.now();
    const peer = formatAddress(check.host, check.port);
    let socket = await connect(check, scope);
    if (check.tls) socket = await startTls(socket, check, scope, check.tls === true ? undefined : check.tls);

    if (check.expectations.length + check.warnings.length === 0 && !check.until) {
      scope.phase = `sending to ${peer}`;
      if (check.send) await written(socket, check.send, peer);
      return judgeBoth(check, (wanted) => judgeDuration(wanted.durationMs, started));
    }
    if (check.send) socket.write(check.send);
    const { reply, endedAt } = await readReply(socket, peer, check, scope);
    return judgeBoth(check, async (wanted) => [
      ...(await problemsOf(reply, wanted === check.expect ? check.expectations : check.warnings, scope)),
      ...judgeDuration(wanted.durationMs, started, endedAt),
    ]);
  },
});

function written(socket: Socket, data: Buffer, peer: string): Promise<void> {
  return new Promise((resolve, reject) => {
    socket.write(data, (error) => (error ? reject(tlsError(error, peer)) : resolve()));
  });
}
