import MailComposer from "nodemailer/lib/mail-composer";
import { domainOf, type Mailbox } from "./address.ts";
import { carrying } from "./reply-token.ts";

/** One mail to one recipient, whichever way it travels. */
export interface Message {
  /** Becomes the Message-ID, so that a receiver can drop a second copy. */
  id: string;
  /** Takes the place of `id` there, since a reply quotes it and a mailbox may have no address that could hold it. */
  replyToken?: string;
  /** Replaces the sender of the mail settings. */
  from?: Mailbox;
  to: Mailbox;
  replyTo?: string;
  subject: string;
  text: string;
  html?: string;
  /** Text files. */
  attachments?: { filename: string; content: string }[];
  /** Messages that share one of these keys belong to one conversation. */
  threads?: string[];
  /** Whether an earlier message began that conversation. */
  followUp?: boolean;
}

/** The tag under which SES hands a message's id back in its events. */
export const ID_TAG = "watchpost-id";

/** The message as it goes over the wire. */
export function encodeMessage(message: Message & { from: Mailbox }, configurationSet?: string): Promise<Buffer> {
  const { from, to, subject, text, html, replyToken } = message;
  const idOf = (local: string) => `<${local}@${domainOf(from.address)}>`;
  const messageId = (key: string) => idOf(key.replace(/[^\w.-]/g, percentEncode));
  const token = replyToken && carrying(replyToken);
  // SES replaces the Message-ID, so a conversation hangs on an ancestor that all its messages name and none is.
  const threads = message.threads?.map((key) => messageId(`thread.${key}`)) ?? [];
  return new MailComposer({
    from,
    to,
    replyTo: message.replyTo,
    // A mail program would decode =?utf-8?B?…?= in a target's text.
    subject: subject.replaceAll("=?", "= ?"),
    text,
    html,
    attachments: message.attachments?.map((file) => ({ ...file, contentType: "text/plain; charset=utf-8" })),
    messageId: token ? idOf(token) : messageId(message.id),
    // In both, as some servers replace the Message-ID, and some mail programs quote nothing else.
    references: token ? [...threads, idOf(`alert.${token}`)] : threads,
    inReplyTo: message.followUp ? threads.at(-1) : undefined,
    headers: {
      // No out-of-office replies: RFC 3834, and what Exchange reads instead.
      "Auto-Submitted": "auto-generated",
      "X-Auto-Response-Suppress": "OOF, AutoReply",
      ...(configurationSet && {
        "X-SES-CONFIGURATION-SET": configurationSet,
        "X-SES-MESSAGE-TAGS": `${ID_TAG}=${message.id}`,
      }),
    },
    newline: "\r\n",
    disableFileAccess: true,
    disableUrlAccess: true,
  })
    .compile()
    .build();
}

function percentEncode(character: string): string {
  return Buffer.from(character).toString("hex").replace(/../g, "%$&");
}
