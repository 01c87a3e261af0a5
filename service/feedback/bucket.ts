import { MINUTE, SECOND } from "../base/duration.ts";
import { messageOf } from "../base/errors.ts";
import type { Logger } from "../base/log.ts";
import { Loop } from "../base/loop.ts";
import { awsFailure, nameOf } from "../mail/aws/errors.ts";
import { type AwsSettings, hasFeedback } from "../mail/aws/settings.ts";
import type { Engine } from "../runtime/engine.ts";
import type { Sql } from "../store/database.ts";
import { clearUnfetched, findUnfetched, type MailObject, noteUnfetched } from "../store/unfetched-mail.ts";

const TROUBLE = "watchpost:bucket";
const LOOK_EVERY = 10 * SECOND;
const TROUBLE_AFTER = 2 * MINUTE;

export interface BucketWatchOptions {
  database: Sql;
  aws?: AwsSettings;
  engine: Pick<Engine, "unready" | "raise" | "resolve">;
  log: Logger;
}

/** Reads the start of a received mail, and leaves word for the `BucketWatch` of whether that worked. */
export async function fetchMail(sql: Sql, aws: AwsSettings, object: MailObject, limit: number) {
  const content = await read(aws, object, limit).catch(async (error: unknown) => {
    await noteUnfetched(sql, object);
    throw error;
  });
  await clearUnfetched(sql);
  return content;
}

/**
 * Asks the bucket again for the mail that it last kept back. SNS soon stops offering a message, and SQS does in the end,
 * so their retries can tell neither that a refusal lasts nor that it is over.
 */
export class BucketWatch {
  readonly #options: BucketWatchOptions;
  readonly #loop: Loop;
  #failingSince: number | undefined;

  constructor(options: BucketWatchOptions) {
    this.#options = options;
    this.#loop = new Loop(() => this.#step(), options.database.clock);
  }

  start(): this {
    const { aws, engine } = this.#options;
    if (hasFeedback(aws)) this.#loop.wake();
    else engine.resolve(TROUBLE);
    return this;
  }

  /** Does not wait for a request that is under way. */
  stop(): void {
    void this.#loop.stop();
  }

  async look(): Promise<void> {
    const { database, aws, engine } = this.#options;
    const object = await findUnfetched(database);
    if (object && aws) {
      try {
        // A bucket that is no longer ours has nothing to answer for.
        if (object.bucket === (aws.inbound?.bucket ?? object.bucket)) await read(aws, object, 1);
      } catch (error) {
        return this.#onFailure(object, error);
      }
      await clearUnfetched(database);
    }
    this.#failingSince = undefined;
    engine.resolve(TROUBLE);
  }

  async #step(): Promise<number> {
    const { engine, log } = this.#options;
    if (!engine.unready) await this.look().catch((error) => log.warn(`Cannot watch the bucket: ${messageOf(error)}`));
    return LOOK_EVERY;
  }

  #onFailure({ bucket, key }: MailObject, error: unknown): void {
    const { database, engine } = this.#options;
    const now = database.clock.monotonic();
    this.#failingSince ??= now;
    if (now < this.#failingSince + TROUBLE_AFTER) return;
    const message =
      `s3://${bucket}/${key}: ${messageOf(error)}. Until that is mended, replies and mailed bounces go unnoticed. ` +
      `To mend it, ${fixFor(error)}.`;
    engine.raise({ name: TROUBLE, title: "Received mail cannot be fetched from its bucket", message });
  }
}

async function read(aws: AwsSettings, { bucket, key }: MailObject, limit: number): Promise<Buffer | undefined> {
  const { readObject } = await import("../mail/aws/s3.ts");
  return readObject(aws, bucket, key, limit);
}

function fixFor(error: unknown): string {
  if (nameOf(error) === "NoSuchBucket") return "run `pulumi up`, or correct SES_INBOUND_BUCKET";
  const rights = "give the reader's key s3:GetObject and s3:ListBucket on the bucket, as `pulumi up` does";
  return awsFailure("bucket", "s3:GetObject", error).fix ?? rights;
}
