import { z } from "zod";
import { messageOf } from "../../base/errors.ts";
import { listReceived, sourceOfReceived } from "../../store/feedback/received.ts";
import { refusal } from "../errors.ts";
import { pageOf, pageQuery, toPage } from "./paging.ts";
import { defineRoute } from "./route.ts";
import { text, timestamp } from "./values.ts";

const MESSAGE_TYPE = "message/rfc822";

const receivedAnswer = z.object({
  id: z.string(),
  receivedAt: timestamp,
  from: text,
  to: z.array(text),
  subject: text,
  verdicts: z
    .record(z.string(), z.string())
    .describe("The receiving server's word on spf, dkim, dmarc, spam and virus"),
  kind: z.enum(["reply", "ping", "bounce", "automatic", "other"]),
  outcome: text.describe("What was done about it, or why nothing was"),
  downloadable: z.boolean().describe("Whether GET /received/{id}/raw gives the message"),
});

export const receivedRoutes = [
  defineRoute({
    id: "listReceived",
    method: "get",
    path: "/received",
    summary: "Received mail, newest first",
    query: z.object(pageQuery(z.string())),
    response: pageOf(receivedAnswer),
    async handle({ query: { limit, cursor } }, { database }) {
      return toPage(await listReceived(database, { limit: limit + 1, after: cursor }), limit, ({ id }) => id);
    },
  }),
  defineRoute({
    id: "downloadReceived",
    method: "get",
    path: "/received/:id/raw",
    summary: "A received message as it came, for as long as its bucket keeps it",
    params: z.object({ id: z.string() }),
    response: z.file().mime(MESSAGE_TYPE),
    async handle({ params: { id } }, { database, aws }) {
      const source = await sourceOfReceived(database, id);
      if (!source) throw refusal(404, "No message is kept under this id.");
      const { readMail } = await import("../../feedback/arrival.ts");
      const raw = await readMail(source, aws).catch((error: unknown) => {
        throw refusal(502, `S3 did not give the message: ${messageOf(error)}`);
      });
      if (!raw) throw refusal(410, "The message is no longer in its bucket.");
      return new File([new Uint8Array(raw)], `${id.replace(/[^\w-]/g, "_")}.eml`, { type: MESSAGE_TYPE });
    },
  }),
];
