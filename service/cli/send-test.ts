import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Command } from "commander";
import { SECOND } from "../base/duration.ts";
import { messageOf, UserError } from "../base/errors.ts";
import { type Mailbox, parseMailbox } from "../mail/address.ts";
import { createMailer, type Mailer } from "../mail/mailer.ts";
import { NO_MAIL_SETTINGS, readMailSettings } from "../mail/settings.ts";

export function define(command: Command): void {
  command
    .description("send a test mail the way an alert would go")
    .argument("<address...>", "who gets it")
    .option("--secrets <dir>", "the directory that `pulumi up` wrote, such as secrets/staging")
    .action(async (addresses: string[], options: { secrets?: string }) => {
      const recipients = addresses.map(recipientOf);
      const settings = await readMailSettings({ secretsDir: options.secrets, env: process.env });
      if (!settings) throw new UserError(NO_MAIL_SETTINGS);

      const mailer = createMailer(settings);
      for (const [index, to] of recipients.entries()) {
        if (index > 0 && mailer.perSecond) await sleep(SECOND / mailer.perSecond);
        await sendTest(mailer, to);
      }
      mailer.close();
    });
}

function recipientOf(address: string): Mailbox {
  try {
    return parseMailbox(address);
  } catch (error) {
    throw new UserError(messageOf(error));
  }
}

async function sendTest(mailer: Mailer, to: Mailbox): Promise<void> {
  const text = [
    `Watchpost's alerts can reach ${to.address}.`,
    `They come from ${mailer.from.address}, through ${mailer.server}.`,
    "If this message went to a spam folder, so will they.",
  ].join("\n\n");
  try {
    const { detail } = await mailer.send({ id: randomUUID(), to, subject: "Watchpost test message", text });
    console.log(`${to.address}: accepted by ${mailer.server} (${detail})`);
  } catch (error) {
    console.error(`${to.address}: not sent. ${messageOf(error)}`);
    process.exitCode = 1;
  }
}
