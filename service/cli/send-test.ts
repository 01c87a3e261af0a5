import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Command } from "commander";
import { tryAction } from "../actions/trial.ts";
import { SECOND } from "../base/duration.ts";
import { messageOf, UserError } from "../base/errors.ts";
import { createLogger } from "../base/log.ts";
import { loadConfig } from "../config/load.ts";
import { type Mailbox, parseMailbox } from "../mail/address.ts";
import { readAwsSettings } from "../mail/aws/settings.ts";
import { createMailer, type Mailer } from "../mail/mailer.ts";
import { NO_MAIL_SETTINGS, readMailSettings } from "../mail/settings.ts";
import { configFlag } from "./config-flag.ts";
import { DEFAULT_LISTEN, readSettings } from "./settings.ts";

interface Flags {
  action?: string;
  config: string;
  secrets?: string;
}

export function define(command: Command): void {
  command
    .description("send a test alert through an action, or a test mail to addresses")
    .argument("[address...]", "who gets the mail")
    .option("--action <name>", "the action to try, instead of addresses")
    .addOption(configFlag())
    .option("--secrets <dir>", "the directory that `pulumi up` wrote, such as secrets/staging")
    .action(async (addresses: string[], flags: Flags) => {
      if (flags.action !== undefined && addresses.length === 0) return sendThroughAction(flags.action, flags);
      if (flags.action === undefined && addresses.length > 0) return sendToAddresses(addresses, flags);
      throw new UserError("Give either --action NAME, or the addresses that are to get a test mail.");
    });
}

async function sendThroughAction(name: string, { config: dir, secrets: secretsDir }: Flags): Promise<void> {
  const { env } = process;
  const { actions } = await loadConfig(dir);
  const action = actions.find((one) => one.name === name);
  if (!action) {
    const choices = actions.map((one) => one.name).join(", ");
    throw new UserError(`${dir} has no action "${name}"; ${choices ? `choose from ${choices}` : "it has none at all"}`);
  }
  // A mistake in the mail settings must not keep anyone from trying the other route.
  const sendsMail = "to" in action;
  const mail = sendsMail ? await readMailSettings({ secretsDir, env }) : undefined;
  const aws = sendsMail ? await readAwsSettings({ secretsDir, env }) : undefined;
  const { publicUrl } = readSettings(DEFAULT_LISTEN, { WATCHPOST_URL: env.WATCHPOST_URL }).web;
  const mailer = mail && createMailer(mail);

  const trials = await tryAction(action, { log: createLogger(), mailer, aws, publicUrl });
  mailer?.close();
  for (const { recipient, taken, answer } of trials) {
    const who = recipient ? `${name} to ${recipient}` : name;
    if (taken) console.log(`${who}: accepted${answer && ` (${answer})`}`);
    else reportUnsent(who, answer);
  }
}

async function sendToAddresses(addresses: string[], options: Flags): Promise<void> {
  const recipients = addresses.map(recipientOf);
  const settings = await readMailSettings({ secretsDir: options.secrets, env: process.env });
  if (!settings) throw new UserError(NO_MAIL_SETTINGS);

  const mailer = createMailer(settings);
  for (const [index, to] of recipients.entries()) {
    if (index > 0 && mailer.perSecond) await sleep(SECOND / mailer.perSecond);
    await sendTest(mailer, to);
  }
  mailer.close();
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
    reportUnsent(to.address, messageOf(error));
  }
}

function reportUnsent(who: string, why: string): void {
  console.error(`${who}: not sent. ${why}`);
  process.exitCode = 1;
}
