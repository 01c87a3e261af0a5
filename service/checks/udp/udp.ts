import { createSocket } from "node:dgram";
import { z } from "zod";
import { durationBetween, port } from "../../base/config-values.ts";
import { SECOND } from "../../base/duration.ts";
import { codeOf } from "../../base/errors.ts";
import { family, firstAddress, host } from "../../net/connect.ts";
import { type Scope, settledWithin } from "../../net/deadline.ts";
import { formatAddress, networkError, TargetError } from "../../net/errors.ts";
import { defineCheck } from "../check.ts";
import { judgeDuration } from "../duration-condition.ts";
import { expectAndWarn, judgeBoth } from "../expectations.ts";
import { asksForReply, judgeReply, payload, replyConditions } from "../payload.ts";

const LARGEST_DATAGRAM = 65_507;
const SEND_AGAIN_AFTER = SECOND;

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

/** A connected socket takes replies only from that peer, and hears of a refusal. */
function ask(address: string, port: number, data: string | Buffer, repeat: boolean, scope: Scope): Promise<Buffer> {
  const peer = formatAddress(address, port);
  scope.phase = `waiting for a reply from ${peer}, which may ignore what it does not understand`;
  return new Promise((resolve, reject) => {
    const socket = createSocket(address.includes(":") ? "udp6" : "udp4");
    let timer: NodeJS.Timeout | undefined;
    scope.defer(() => (clearTimeout(timer), socket.close()));

    function fail(error: Error): void {
      const refused = codeOf(error) === "ECONNREFUSED";
      reject(refused ? new TargetError(`nothing listens on UDP at ${peer}`) : networkError(error, peer));
    }

    function send(): void {
      socket.send(data, (error) => error && fail(error));
      if (repeat) timer = setTimeout(send, SEND_AGAIN_AFTER);
    }

    socket.on("message", (reply) => (clearTimeout(timer), resolve(reply)));
    socket.on("error", fail).on("connect", send).connect(port, address);
  });
}
