import { z } from "zod";
import { flag } from "../base/config-values.ts";
import { mailbox } from "../mail/address.ts";
import { NotEquipped } from "../net/errors.ts";
import { defineCheck } from "./check.ts";

export const SIMULATOR = "success@simulator.amazonses.com";

export const mailRoundtrip = defineCheck({
  schema: z
    .strictObject({
      type: z.literal("mail-roundtrip"),
      to: mailbox
        .prefault(SIMULATOR)
        .describe("Where the probe goes. Without SES's events, the default is the sender."),
      via: z.enum(["email", "ses2"]).optional().describe("How the probe is sent. By default SMTP, if that is set up."),
      requireMessage: flag.default(false).describe("Pass only when the probe itself comes back as received mail."),
    })
    .describe("Sends a probe as an alert would go, and passes when its delivery event or the probe comes back."),
  label: ({ to }) => (to.address === SIMULATOR ? "mail round trip" : `mail to ${to.address}`),
  async run(probe, { scope, services }) {
    if (!services.mailProbes) throw new NotEquipped("only the running service hears what comes back");
    await services.mailProbes.roundTrip(probe, scope);
    return { problems: [] };
  },
});
