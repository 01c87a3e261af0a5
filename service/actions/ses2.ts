import { z } from "zod";
import { DeliveryError } from "../base/delivery.ts";
import { sendThroughApi } from "../mail/aws/ses-api.ts";
import { NO_AWS_SETTINGS } from "../mail/aws/settings.ts";
import { smtpHost } from "../mail/smtp-password.ts";
import { type ActionServices, commonActionKeys, defineAction, type Transport } from "./action.ts";
import { smtpTransport } from "./email.ts";
import { mailAlert, mailKeys, mailRecipients } from "./mail-action.ts";

const NO_SENDER = "no sender is set; give it a from, or set MAIL_FROM";

export function apiTransport({ aws, mailer }: ActionServices): Transport {
  // SES counts both ways against one rate and one quota, per account and region.
  const sameSes = aws && mailer?.server.startsWith(`${smtpHost(aws.region)}:`);
  return sameSes ? smtpTransport(mailer) : { name: "ses2", perSecond: aws?.perSecond };
}

export const ses2Action = defineAction({
  schema: z.strictObject({ type: z.literal("ses2"), ...commonActionKeys, ...mailKeys }),
  recipients: mailRecipients,
  transport: (_, services) => apiTransport(services),

  missingSetting({ from }, { aws }) {
    if (!aws) return NO_AWS_SETTINGS;
    return (from ?? aws.from) ? undefined : NO_SENDER;
  },

  async perform(action, delivery, services) {
    const { aws } = services;
    const from = action.from ?? aws?.from;
    if (!aws || !from) throw new DeliveryError(aws ? NO_SENDER : NO_AWS_SETTINGS, "ours");
    return mailAlert(action, delivery, services, (message) =>
      sendThroughApi(aws, { ...message, from }, delivery.signal),
    );
  },
});
