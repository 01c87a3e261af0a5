import type { Socket } from "node:net";
import { z } from "zod";
import { durationBetween, port } from "../../base/config-values.ts";
import { connect, family, host } from "../../net/connect.ts";
import { formatAddress } from "../../net/errors.ts";
import { optionalTls } from "../../net/tls-options.ts";
import { startTls, tlsError } from "../../net/tls.ts";
import { defineCheck } from "../check.ts";
import { judgeDuration } from "../duration-condition.ts";
import { expectAndWarn, judgeBoth } from "../expectations.ts";
import { judgeReply, payload, replyConditions } from "../payload.ts";
import { expectationsOf, readReply } from "./reply.ts";

const schema = z
  .strictObject({
    type: z.literal("tcp"),
    host,
    port,
    family: family.optional(),
    tls: optionalTls,
    send: payload,
    until: z.string().min(1).optional().describe("The reply ends with the first occurrence of this text."),
    quiet: durationBetween(1)
      .prefault("1s")
      .describe("A reply that meets the conditions ends after this much silence."),
    ...expectAndWarn(replyConditions, "Conditions on the reply. Without any, a connection is enough."),
  })
  .describe("Connects, sends something if told to, and judges the reply.")
  .transform(({ until, ...check }) => ({
    ...check,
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
      ...(await judgeReply(wanted, reply, scope)),
      ...judgeDuration(wanted.durationMs, started, endedAt),
    ]);
  },
});

function written(socket: Socket, data: Buffer | string, peer: string): Promise<void> {
  return new Promise((resolve, reject) => {
    socket.write(data, (error) => (error ? reject(tlsError(error, peer)) : resolve()));
  });
}
