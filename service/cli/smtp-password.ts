import { createInterface } from "node:readline/promises";
import { Writable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { type Command, Option } from "commander";
import { messageOf, UserError } from "../base/errors.ts";
import { decodeText } from "../base/text.ts";
import { SMTP_REGIONS, smtpPassword } from "../mail/smtp-password.ts";

export function define(command: Command): void {
  command
    .summary("derive an SES SMTP password from a secret access key")
    .description("Derive an SES SMTP password. The secret access key is read from standard input, or asked for.")
    .addOption(new Option("--region <region>", "the SES region").env("AWS_REGION").makeOptionMandatory())
    .action(async ({ region }: { region: string }) => {
      if (!SMTP_REGIONS.includes(region)) {
        throw new UserError(`SES has no SMTP endpoint in "${region}"; use one of ${SMTP_REGIONS.join(", ")}`);
      }
      // Never an argument: those show in the process list and the shell's history.
      const secret = process.stdin.isTTY ? await askUnseen("Secret access key: ") : await readInput();
      if (!/^\S+$/.test(secret)) throw new UserError("give the secret access key, and nothing else, on standard input");
      if (/^A[KS]IA[A-Z\d]{16}$/.test(secret)) {
        throw new UserError("that is the access key ID, which is the SMTP user name; give its secret access key");
      }
      console.log(smtpPassword(secret, region));
    });
}

async function askUnseen(prompt: string): Promise<string> {
  const nowhere = new Writable({ write: (_chunk, _encoding, done) => done() });
  const reader = createInterface({ input: process.stdin, output: nowhere, terminal: true });
  process.stderr.write(prompt);
  const answer = await new Promise<string>((resolve) => reader.once("line", resolve).once("close", () => resolve("")));
  reader.close();
  process.stderr.write("\n");
  return answer.trim();
}

async function readInput(): Promise<string> {
  try {
    return decodeText(await buffer(process.stdin)).trim();
  } catch (error) {
    throw new UserError(`cannot read the key: ${messageOf(error)}`);
  }
}
