import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Command, InvalidArgumentError, Option } from "commander";
import { createLogger } from "../base/log.ts";
import { packagePath } from "../base/package-path.ts";
import { playSes } from "../dev/bounces.ts";
import { writeExampleHistory } from "../dev/example-history.ts";
import { findMailHog, startMailbox } from "../dev/inbox.ts";
import { LOOPBACK, portOrAny } from "../dev/listen.ts";
import { startTarget } from "../dev/target.ts";
import { onKey, printMail, printWelcome } from "../dev/terminal.ts";
import { outliveOutput } from "./output.ts";
import { startService } from "./service.ts";
import { stopOnSignal } from "./signals.ts";

interface DevOptions {
  port: number;
  mailhog: { host: string; port: number };
}

type Undo = () => void | Promise<void>;

export function define(command: Command): void {
  command
    .description("try the service on example tests, a local target to break and a local mailbox")
    .option("--port <port>", "the service's port; the target and the mailbox take the next two", parsePort, 8080)
    .addOption(
      new Option("--mailhog <host:port>", "where MailHog listens for mail, if it runs")
        .argParser(parseAddress)
        .default({ host: LOOPBACK, port: 1025 }, `${LOOPBACK}:1025`),
    )
    .action(async (options: DevOptions) => {
      const undos: Undo[] = [];
      const starting = start(options, undos);
      const stop = async () => {
        // A signal during the start must not leave a database behind.
        await Promise.allSettled([starting]);
        for (const undo of undos.splice(0).reverse()) await undo();
      };
      stopOnSignal(stop);
      // To the service SIGHUP means "reload"; here it means that the terminal has closed.
      process.once("SIGHUP", () => process.kill(process.pid, "SIGTERM"));
      await starting.catch(async (error) => {
        await stop();
        throw error;
      });
    });
}

async function start({ port, mailhog }: DevOptions, undos: Undo[]): Promise<void> {
  outliveOutput();
  const log = createLogger({ format: process.env.WATCHPOST_LOG_FORMAT || "text" });
  const target = await startTarget(port && port + 1, (news) => log.info(news));
  undos.push(target.stop);
  const mailbox = (await findMailHog(mailhog.host, mailhog.port)) ?? (await startMailbox(port && port + 2, printMail));
  undos.push(mailbox.stop);
  const dataDir = await mkdtemp(join(tmpdir(), "watchpost-dev-"));
  undos.push(() => rm(dataDir, { recursive: true, force: true }));
  await writeExampleHistory(dataDir, log);

  const configDir = packagePath("examples/dev");
  const listen = `${LOOPBACK}:${await portOrAny(port)}`;
  const service = await startService({
    configDir,
    dataDir,
    listen,
    // Nothing of the user's environment, which may name a real mail server or database.
    env: {
      SHOP_URL: target.url,
      SMTP_URL: mailbox.smtpUrl,
      MAIL_FROM: "Watchpost <watchpost@example.com>",
      WATCHPOST_URL: `http://${listen}`,
    },
    log,
  });
  undos.push(service.stop, onKey("b", target.toggle));
  target.onBounce(playSes(service.engine, service.feedback));
  printWelcome({ service: service.url, target: target.url, mailbox: mailbox.description, config: configDir });
}

function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65533) return Number(text);
  throw new InvalidArgumentError("Give a port up to 65533, or 0 for any.");
}

function parseAddress(text: string): DevOptions["mailhog"] {
  const [, host, port] = /^\[?(.+?)\]?:(\d+)$/.exec(text) ?? [];
  if (host && Number(port) <= 65535) return { host, port: Number(port) };
  throw new InvalidArgumentError(`Write it as ${LOOPBACK}:1025.`);
}
