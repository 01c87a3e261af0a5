import { z } from "zod";
import { DeliveryError } from "../base/delivery.ts";
import type { Mailer } from "../mail/mailer.ts";
import { NO_MAIL_SETTINGS } from "../mail/settings.ts";
import { commonActionKeys, defineAction, type Transport } from "./action.ts";
import { mailAlert, mailKeys, mailRecipients } from "./mail-action.ts";

export const emailAction = defineAction({
  schema: z.strictObject({ type: z.literal("email"), ...commonActionKeys, ...mailKeys }),
  recipients: mailRecipients,
  transport: (_, { mailer }) => smtpTransport(mailer),
  missingSetting: (_, { mailer }) => (mailer ? undefined : NO_MAIL_SETTINGS),

  async perform(action, delivery, services) {
    const { mailer } = services;
    if (!mailer) throw new DeliveryError(NO_MAIL_SETTINGS, "ours");
    return mailAlert(action, delivery, services, (message) => mailer.send(message, delivery.signal));
  },
});

export function smtpTransport(mailer: Mailer | undefined): Transport {
  return { name: "smtp", perSecond: mailer?.perSecond };
}
