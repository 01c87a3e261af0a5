import type { SESv2Client } from "@aws-sdk/client-sesv2";
import { DeliveryError, type Receipt } from "../../base/delivery.ts";
import { MINUTE } from "../../base/duration.ts";
import { codeOf, messageOf } from "../../base/errors.ts";
import { withDeadline } from "../../net/deadline.ts";
import { networkError } from "../../net/errors.ts";
import type { Mailbox } from "../address.ts";
import { encodeMessage, type Message } from "../message.ts";
import { tidyReply } from "../smtp-errors.ts";
import type { Envelope } from "../smtp-session.ts";
import { type Verdict, verdictOn } from "../smtp-verdict.ts";
import { type AwsSettings, clientConfig } from "./settings.ts";

/** Long, because giving up on a request that SES then accepts makes a duplicate. */
const TIME_LIMIT_MS = MINUTE;

/** The code with which SES's SMTP endpoint gives the same refusal, so that one set of rules judges both. */
const SMTP_TWINS: Record<string, number> = {
  TooManyRequestsException: 454,
  LimitExceededException: 454,
  ThrottlingException: 454,
  BadRequestException: 553,
  MessageRejected: 554,
};

const CHECK_CREDENTIALS = "check the sender's key in --secrets, or the AWS credentials; they need ses:SendRawEmail";

/** A client keeps the credentials that it has found. */
const clients = new WeakMap<AwsSettings, SESv2Client>();

/** One attempt, in bounded time. Resolves once SES has accepted the message, or throws a `DeliveryError`. */
export async function sendThroughApi(
  aws: AwsSettings,
  message: Message & { from: Mailbox },
  signal?: AbortSignal,
  timeLimitMs = TIME_LIMIT_MS,
): Promise<Receipt> {
  const sdk = await import("@aws-sdk/client-sesv2");
  const client = clients.get(aws) ?? new sdk.SESv2Client(clientConfig(aws, "sender", 2 * TIME_LIMIT_MS));
  clients.set(aws, client);
  const envelope = { from: message.from.address, to: message.to.address };
  // Without FromEmailAddress, which would replace the From header and its display name.
  const command = new sdk.SendEmailCommand({
    Destination: { ToAddresses: [envelope.to] },
    Content: { Raw: { Data: await encodeMessage(message, aws.configurationSet) } },
    ConfigurationSetName: aws.configurationSet,
  });
  try {
    // The SDK's own limit covers neither the search for credentials nor the answer's body.
    const { MessageId } = await withDeadline(
      timeLimitMs,
      (scope) => {
        const request = new AbortController();
        scope.defer(() => request.abort());
        scope.phase = "waiting for an answer";
        return client.send(command, { abortSignal: request.signal });
      },
      signal,
    );
    if (!MessageId) throw new Error("its answer names no message");
    return { providerId: MessageId, detail: `Ok ${MessageId}` };
  } catch (error) {
    const [problem, { failureClass, advice, ...options }] = judge(error, envelope);
    const text = `SES API in ${aws.region}: ${problem}${advice ? ` (${advice})` : ""}`;
    throw new DeliveryError(text, failureClass, options);
  }
}

function judge(error: unknown, envelope: Envelope): [string, Verdict] {
  const { name, $metadata } = error as { name: string; $metadata?: { httpStatusCode?: number } };
  const status = $metadata?.httpStatusCode ?? 0;
  const words = tidyReply(messageOf(error));
  if (name === "CredentialsProviderError") return [words, { failureClass: "ours", advice: CHECK_CREDENTIALS }];
  if (status < 300)
    return [codeOf(error) ? networkError(error, "its endpoint").message : words, { failureClass: "temporary" }];

  const problem = `refused the message to ${envelope.to} with ${status} ${name}: "${words}"`;
  if (status === 401 || status === 403) return [problem, { failureClass: "ours", advice: CHECK_CREDENTIALS }];
  const twin = SMTP_TWINS[name] ?? (status >= 500 || status === 408 || status === 429 ? 451 : undefined);
  // The rest are about the account: suspended, paused, or without its configuration set or MAIL FROM domain.
  return [problem, twin ? verdictOn(`${twin} ${words}`, "DATA", envelope) : { failureClass: "ours" }];
}
