import { z } from "zod";
import { durationBetween, port } from "../../base/config-values.ts";
import { family, firstAddress, host } from "../../net/connect.ts";
import { settledWithin } from "../../net/deadline.ts";
import { formatAddress } from "../../net/errors.ts";
import { defineCheck } from "../check.ts";
import { judgeDuration } from "../duration-condition.ts";
import { expectAndWarn, judgeBoth } from "../expectations.ts";
import { asksForReply, judgeReply, payload, replyConditions } from "../payload.ts";

const LARGEST_DATAGRAM = 65_507;

export const udp = defineCheck({
  schema: z
    .strictObject({
      type: z.literal("udp"),
      host,
      port,
      family: family.optional(),
      send: payload.refine(
        (data = "") => Buffer.byteLength(data) <= LARGEST_DATAGRAM,
        `a datagram holds at most ${LARGEST_DATAGRAM} bytes`,
      ),
      quiet: durationBetween(1).prefault("1s").describe("If no reply is expected, how long to wait for a refusal."),
      ...expectAndWarn(
        replyConditions,
        "Conditions on the first reply. Without any, it is enough that nothing refuses.",
      ),
    })
    .describe("Sends a datagram, and judges the reply."),
  label: ({ host, port }) => `udp ${formatAddress(host, port)}`,
  async run(check, { scope }) {
    const { ask } = await import("./ask.ts");
    const started = performance.now();
    const address = await firstAddress(check, scope);
    const sentAt = performance.now();
    const needsReply = asksForReply(check.expect);
    const asking = ask(address, check.port, check.send ?? "", needsReply, scope);
    const reply = await (needsReply ? asking : settledWithin(asking, Math.min(check.quiet, scope.remainingMs / 2)));
    const ended = reply ? performance.now() : sentAt;
    return judgeBoth(check, async (wanted) => [
      ...(await judgeReply(wanted, reply, scope)),
      ...judgeDuration(wanted.durationMs, started, ended),
    ]);
  },
});
