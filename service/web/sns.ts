import { Hono } from "hono";
import { bodyLimit } from "hono/body-limit";
import { messageOf } from "../base/errors.ts";
import { ForgedError, SnsVerifier } from "../feedback/sns.ts";
import { UnreadableError } from "../mail/event.ts";
import type { Web } from "./context.ts";
import { refusal } from "./errors.ts";

/** SNS carries 256 KiB, which its envelope may escape to several times that. */
const LARGEST_BODY = 2 * 1024 * 1024;

/** Feedback over HTTPS. The signature is the only credential, so this is mounted outside the login. */
export function snsRoutes({ aws, feedback, log }: Pick<Web, "aws" | "feedback" | "log">): Hono {
  const verifier = new SnsVerifier(aws ?? { topics: [] });

  async function accept(body: string): Promise<void> {
    const envelope = await verifier.verify(body);
    const topic = envelope.TopicArn;
    if (envelope.Type === "SubscriptionConfirmation") {
      await verifier.confirm(envelope);
      log.info({ topic }, "Confirmed the SNS subscription");
    } else if (envelope.Type === "UnsubscribeConfirmation") {
      log.warn({ topic }, "Someone has ended the SNS subscription, so no more feedback will come this way");
    } else {
      const [error] = await feedback.take([envelope.Message]);
      if (error) throw error;
    }
  }

  const limit = bodyLimit({
    maxSize: LARGEST_BODY,
    onError: (c) => c.json({ error: "No SNS message is so large." }, 413),
  });
  return new Hono()
    .post("/", limit, async (c) => {
      await accept(await c.req.text()).catch((error: unknown) => {
        if (error instanceof ForgedError) throw refusal(403, `Refused: ${error.message}.`);
        log.warn(`An SNS message was not stored: ${messageOf(error)}`);
        // SNS tries again after a 5xx, and hands a 4xx to the subscription's dead-letter queue.
        if (error instanceof UnreadableError) throw refusal(422, `This is no SES notification: ${error.message}.`);
        throw refusal(503, "The message was not stored. Try again.");
      });
      return c.text("ok\n");
    })
    .all("/", (c) => c.json({ error: "Use POST here." }, 405, { allow: "POST" }));
}
