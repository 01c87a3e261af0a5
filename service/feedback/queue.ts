import { setMaxListeners } from "node:events";
import { DeleteMessageBatchCommand, type Message, ReceiveMessageCommand, SQSClient } from "@aws-sdk/client-sqs";
import { MINUTE, SECOND } from "../base/duration.ts";
import { messageOf } from "../base/errors.ts";
import type { Logger } from "../base/log.ts";
import { Loop } from "../base/loop.ts";
import { type AwsSettings, queueClientConfig } from "../mail/aws/settings.ts";
import { settledWithin } from "../net/deadline.ts";
import type { Engine } from "../runtime/engine.ts";
import type { Intake } from "./intake.ts";
import { QUEUE_TROUBLE } from "./troubles.ts";

/** The most that SQS allows for each. */
const BATCH = 10;
const LONG_POLL_SECONDS = 20;
/** While there is a backlog, so many batches are fetched side by side and share one commit. */
const BACKLOG_WIDTH = 10;
const RETRY_MS = 5 * SECOND;
const TROUBLE_AFTER = 2 * MINUTE;
/** For the batch in hand. Whatever is left of it then, SQS offers again. */
const STOP_PATIENCE = 2 * SECOND;

export interface QueueOptions {
  aws: AwsSettings;
  queueUrl: string;
  intake: Pick<Intake, "take">;
  engine: Pick<Engine, "unready" | "raise" | "resolve">;
  log: Logger;
}

/** Feeds the queue to the intake. What is not committed is not deleted: SQS offers it again, and at last gives it up. */
export class QueueConsumer {
  readonly #options: QueueOptions;
  readonly #client: SQSClient;
  readonly #loop = new Loop(() => this.#step());
  readonly #stopping = new AbortController();
  #backlog = false;
  #failingSince: number | undefined;

  constructor(options: QueueOptions) {
    this.#options = options;
    const config = queueClientConfig(options.aws, options.queueUrl, (LONG_POLL_SECONDS + 10) * SECOND);
    this.#client = new SQSClient(config);
    setMaxListeners(BACKLOG_WIDTH + 1, this.#stopping.signal);
    this.#loop.wake();
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await settledWithin(this.#loop.stop(), STOP_PATIENCE);
    this.#client.destroy();
  }

  async #step(): Promise<number> {
    const { engine, log } = this.#options;
    // Every receive counts toward the dead-letter queue, so nothing is fetched that could not be stored.
    if (engine.unready) return SECOND;
    try {
      const messages = await this.#receive();
      const done = await this.#store(messages);
      await Promise.all(batchesOf(done).map((batch) => this.#delete(batch)));
      if (this.#failingSince !== undefined) log.info("The feedback queue is within reach again");
      this.#failingSince = undefined;
      engine.resolve(QUEUE_TROUBLE);
      return 0;
    } catch (error) {
      if (!this.#stopping.signal.aborted) this.#onFailure(messageOf(error));
      return RETRY_MS;
    }
  }

  async #receive(): Promise<Message[]> {
    const [width, WaitTimeSeconds] = this.#backlog ? [BACKLOG_WIDTH, 1] : [1, LONG_POLL_SECONDS];
    const request = { QueueUrl: this.#options.queueUrl, MaxNumberOfMessages: BATCH, WaitTimeSeconds };
    const receive = () => this.#client.send(new ReceiveMessageCommand(request), { abortSignal: this.#stopping.signal });
    this.#backlog = false;
    const answers = await Promise.allSettled(Array.from({ length: width }, receive));
    const messages = answers.flatMap((answer) => (answer.status === "fulfilled" && answer.value.Messages) || []);
    const failure = answers.find((answer) => answer.status === "rejected");
    if (failure && messages.length === 0) throw failure.reason;
    this.#backlog = messages.length >= BATCH;
    return messages;
  }

  /** Gives those that are committed. */
  async #store(messages: Message[]): Promise<Message[]> {
    const errors = await this.#options.intake.take(messages.map(({ Body = "" }) => Body));
    return messages.filter(({ MessageId }, index) => {
      const error = errors[index];
      if (error) this.#options.log.warn({ sqsMessage: MessageId }, `Feedback left in the queue: ${messageOf(error)}`);
      return !error;
    });
  }

  async #delete(messages: Message[]): Promise<void> {
    const Entries = messages.map(({ ReceiptHandle }, index) => ({ Id: String(index), ReceiptHandle }));
    const { Failed = [] } = await this.#client.send(
      new DeleteMessageBatchCommand({ QueueUrl: this.#options.queueUrl, Entries }),
    );
    for (const { Code } of Failed) this.#options.log.warn(`SQS will offer a stored message again: ${Code}`);
  }

  #onFailure(cause: string): void {
    const { engine, log, queueUrl } = this.#options;
    if (this.#failingSince === undefined) log.warn(`Cannot use the feedback queue, will retry: ${cause}`);
    this.#failingSince ??= Date.now();
    if (Date.now() < this.#failingSince + TROUBLE_AFTER) return;
    const message = `${queueUrl}: ${cause}. Until that is mended, bounces and replies go unnoticed. Run: watchpost doctor`;
    engine.raise({ name: QUEUE_TROUBLE, title: "The feedback queue cannot be read", message });
  }
}

function batchesOf(messages: Message[]): Message[][] {
  return Array.from({ length: Math.ceil(messages.length / BATCH) }, (_, n) =>
    messages.slice(n * BATCH, (n + 1) * BATCH),
  );
}
