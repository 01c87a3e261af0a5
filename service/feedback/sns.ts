import { type KeyObject, verify, X509Certificate } from "node:crypto";
import { z } from "zod";
import { SECOND } from "../base/duration.ts";
import { type AwsSettings, regionOfTopic } from "../mail/aws/settings.ts";

/** The request is not from a topic of ours, and asking again will not change that. */
export class ForgedError extends Error {
  override name = "ForgedError";
}

const envelopeSchema = z.object({
  Type: z.enum(["Notification", "SubscriptionConfirmation", "UnsubscribeConfirmation"]),
  Message: z.string(),
  MessageId: z.string(),
  Subject: z.string().nullish(),
  SubscribeURL: z.string().optional(),
  Timestamp: z.string(),
  Token: z.string().optional(),
  TopicArn: z.string(),
  SignatureVersion: z.enum(["1", "2"]),
  Signature: z.string(),
  SigningCertURL: z.string(),
});

export type Envelope = z.output<typeof envelopeSchema>;

const NOTIFICATION_FIELDS = ["Message", "MessageId", "Subject", "Timestamp", "TopicArn", "Type"] as const;
const CONFIRMATION_FIELDS = ["Message", "MessageId", "SubscribeURL", "Timestamp", "Token", "TopicArn", "Type"] as const;
const DIGESTS = { 1: "sha1", 2: "sha256" };
const MOST_KEYS = 20;

/** Tells the requests of the allowed topics from everyone else's. It fetches from those topics' SNS hosts and no other. */
export class SnsVerifier {
  readonly #aws: Pick<AwsSettings, "topics" | "endpoint">;
  readonly #keys = new Map<string, KeyObject>();

  constructor(aws: Pick<AwsSettings, "topics" | "endpoint">) {
    this.#aws = aws;
  }

  /** Rejects with a ForgedError, or with another error when SNS could not be asked. */
  async verify(body: string): Promise<Envelope> {
    const envelope = envelopeOf(body);
    if (!this.#aws.topics.includes(envelope.TopicArn)) throw new ForgedError("the topic is not one of SNS_TOPIC_ARN");
    const url = snsUrl(envelope.SigningCertURL, envelope.TopicArn);
    if (!/^\/[\w-]+\.pem$/.test(url.pathname + url.search))
      throw new ForgedError("SigningCertURL names no certificate");

    const signed = (envelope.Type === "Notification" ? NOTIFICATION_FIELDS : CONFIRMATION_FIELDS)
      .map((field) => (typeof envelope[field] === "string" ? `${field}\n${envelope[field]}\n` : ""))
      .join("");
    const signature = Buffer.from(envelope.Signature, "base64");
    if (verify(DIGESTS[envelope.SignatureVersion], Buffer.from(signed), await this.#keyAt(url), signature))
      return envelope;
    throw new ForgedError("the signature does not match");
  }

  /** For an envelope that `verify` has given. */
  async confirm({ SubscribeURL = "", TopicArn }: Envelope): Promise<void> {
    await this.#get(snsUrl(SubscribeURL, TopicArn));
  }

  async #keyAt({ pathname, origin }: URL): Promise<KeyObject> {
    const url = origin + pathname;
    const key = this.#keys.get(url) ?? new X509Certificate(await this.#get(new URL(url))).publicKey;
    if (this.#keys.size >= MOST_KEYS) this.#keys.clear();
    this.#keys.set(url, key);
    return key;
  }

  async #get(url: URL): Promise<string> {
    const target = new URL(this.#aws.endpoint ?? url.origin).origin + url.pathname + url.search;
    const response = await fetch(target, { redirect: "manual", signal: AbortSignal.timeout(10 * SECOND) });
    const text = await response.text();
    if (response.ok) return text;
    const Failure = response.status >= 500 || response.status === 429 ? Error : ForgedError;
    throw new Failure(`${url.host} answered ${response.status}`);
  }
}

function envelopeOf(body: string): Envelope {
  try {
    return envelopeSchema.parse(JSON.parse(body));
  } catch {
    throw new ForgedError("this is not a signed SNS message; raw message delivery has no signature, so turn it off");
  }
}

/** A pattern would not do: `sns.s3-us-west-2.amazonaws.com` is a bucket that anyone might own. */
function snsUrl(text: string, topic: string): URL {
  const origin = `https://sns.${regionOfTopic(topic)}.amazonaws.com${topic.startsWith("arn:aws-cn:") ? ".cn" : ""}`;
  if (text.startsWith(`${origin}/`) && URL.canParse(text)) return new URL(text);
  throw new ForgedError(`a URL in the message is not at ${origin}`);
}
