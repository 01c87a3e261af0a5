import { z } from "zod";
import { durationBetween, integer } from "../../base/config-values.ts";
import { evaluate } from "../../conditions/evaluate.ts";
import { millisecondsCondition, percentCondition } from "../../conditions/subjects.ts";
import { family, firstAddress, host } from "../../net/connect.ts";
import { TimeoutError } from "../../net/errors.ts";
import { defineCheck } from "../check.ts";
import { expectAndWarn, judgeBoth } from "../expectations.ts";

export const ping = defineCheck({
  schema: z
    .strictObject({
      type: z.literal("ping"),
      host,
      family: family.optional(),
      count: integer(1, 100).default(3).describe("Packets to send, five a second. Fewer if the timeout is too short."),
      size: integer(16, 65_500).default(56).describe("Bytes of data in each."),
      wait: durationBetween(100).prefault("2s").describe("The longest wait after the last packet."),
      ...expectAndWarn(
        {
          lossPercent: percentCondition.optional().describe("The share of packets without a reply, from 0 to 100."),
          rttMs: millisecondsCondition.optional().describe("The average round trip, in milliseconds."),
          maxRttMs: millisecondsCondition.optional().describe("The slowest round trip."),
        },
        "Conditions on the replies. Without any, one reply is enough.",
      ),
    })
    .describe("Sends ICMP echo requests with the system's ping, and judges loss and round-trip time."),
  label: ({ host }) => `ping ${host}`,
  async run(check, { scope }) {
    const { runPing } = await import("./program.ts");
    const address = await firstAddress(check, scope);
    const { sent, received, rttMs, maxRttMs, complaint } = await runPing(address, check, scope);
    const loss = Math.round((1 - received / sent) * 1000) / 10;
    const { lossPercent } = check.expect;
    if (received === 0 && !(lossPercent && evaluate(lossPercent, loss, "lossPercent").length === 0)) {
      const why = complaint ?? "it is down, or a firewall drops ICMP";
      throw new TimeoutError(`no reply from ${address} to ${sent === 1 ? "1 ping" : `${sent} pings`}: ${why}`);
    }
    return judgeBoth(check, (wanted) => [
      ...evaluate(wanted.lossPercent, loss, "lossPercent"),
      ...evaluate(wanted.rttMs, rttMs, "rttMs"),
      ...evaluate(wanted.maxRttMs, maxRttMs, "maxRttMs"),
    ]);
  },
});
