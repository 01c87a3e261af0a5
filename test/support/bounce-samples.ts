/** Bounce mail in the shapes that common mail systems give it, for tests and the benchmark. */
import { mail, multipart, ORIGINAL, SENDER, statusReport } from "./bounces.ts";

const sesMail = { source: SENDER, commonHeaders: { subject: "down", messageId: "<incident-7@watch.example>" } };
const sesBounce = JSON.stringify({
  notificationType: "Bounce",
  bounce: {
    bouncedRecipients: [
      { emailAddress: "ann@dest.example", status: "5.1.1", diagnosticCode: "smtp; 550 5.1.1 user unknown" },
    ],
    timestamp: "2026-03-03T09:00:05.000Z",
  },
  mail: sesMail,
});
const fromSns = { From: "no-reply@sns.example", Subject: "Notification" };

/** Each message, then "recipient reason" for each of its facts; "!" marks a hard bounce. */
export const SAMPLES: Record<string, [message: string, ...facts: string[]]> = {
  "status report": [statusReport(), "ann@dest.example userunknown!"],
  "delay report": [
    statusReport("ann@dest.example", { action: "delayed", reply: "450 4.1.1 User unknown" }),
    "ann@dest.example userunknown",
  ],
  "success report": [
    statusReport("ann@dest.example", { action: "relayed", reply: "250 2.0.0 Ok" }),
    "ann@dest.example delivered",
  ],
  "status fields in the text, without blank lines": [
    mail(
      `Delivery failed.\nAction: failed\nFinal-Recipient: rfc822;ann@dest.example\nStatus: 5.2.2\nAction: failed\nFinal-Recipient: rfc822;bob@gone.example\nStatus: 5.1.2\n`,
    ),
    "ann@dest.example mailboxfull",
    "bob@gone.example hostunknown!",
  ],
  Exim: [
    mail(
      `These addresses failed:

  ann@dest.example
    SMTP error from remote mail server after RCPT TO:<ann@dest.example>:
    550 5.1.1
    <ann.b@dest.example> is unknown here
  bob@dest.example
    SMTP error from remote mail server after end of data: 550 User unknown

------ This is a copy of the message ------

${ORIGINAL}`,
      { "X-Failed-Recipients": "ann@dest.example,\n bob@dest.example" },
    ),
    "ann@dest.example userunknown!",
    "bob@dest.example filtered",
  ],
  qmail: [
    mail(
      `I could not deliver this.\n\n<ann@dest.example>:\nNo mailbox by that name. (#5.1.1)\n\n<bob@dest.example>:\nuser is over quota\n\n${ORIGINAL}`,
    ),
    "ann@dest.example userunknown!",
    "bob@dest.example mailboxfull",
  ],
  "Sendmail transcript": [
    mail(`>>> RCPT To:<ann@dest.example>
<<< 550 Your IP is on our blocklist
550 <ann@dest.example>... User unknown
550 <bob@gone.example>... Host unknown

${ORIGINAL}`),
    "ann@dest.example blocked",
    "bob@gone.example hostunknown!",
  ],
  "Exchange, as HTML with advice before the reply": [
    mail(
      `<style>p { color: red }</style><p>Not delivered to:</p><p>Ann Lee (ann@dest.example)</p><p>It may be spam, or too large.</p>
<p>ann@dest.example<br>Remote server returned &#39;550 5.1.10 RESOLVER.ADR.RecipientNotFound&#39;</p>`,
      { From: "postmaster@dest.example", "Content-Type": "text/html" },
    ),
    "ann@dest.example userunknown!",
  ],
  "Sendmail transcript with pipelining": [
    mail(">>> DATA\n<<< 550 Invalid recipient\n550 5.1.1 <ann@dest.example>... User unknown\n<<< 503 RCPT first\n"),
    "ann@dest.example userunknown!",
  ],
  "Sendmail report that keeps one line of the reply": [
    multipart([
      [
        "text/plain",
        ">>> RCPT To:<ann@dest.example>\n<<< 550-No luck.\n<<< 550 Sender verify failed\n550 5.1.1 <ann@dest.example>... User unknown\n",
      ],
      [
        "message/delivery-status",
        "Final-Recipient: rfc822; ann@dest.example\nStatus: 5.1.1\nDiagnostic-Code: SMTP; 550-No luck.\n",
      ],
    ]),
    "ann@dest.example rejected",
  ],
  "final recipient that is a route": [statusReport("@relay.example:ann@store"), "oncall@watch.example userunknown!"],
  "display name that looks like an address": [
    mail("Not delivered:\n\n  bob@dest.example <ann@dest.example>: malformed address\n"),
    "ann@dest.example syntaxerror",
  ],
  "envelope details under a reply's subject": [
    mail("550 No such user\n\n  MAIL FROM: alerts@watch.example\n  RCPT TO: ann@dest.example\n", {
      From: "postmaster@dest.example",
      Subject: "Re: down",
    }),
    "ann@dest.example userunknown!",
  ],
  "warning in prose": [
    mail("Your mail to ann@dest.example has been delayed.\nFor help contact\nhelp@relay.example\n"),
    "ann@dest.example expired",
  ],
  "help desk named in two languages": [
    mail(`Relaying denied.\nFor help contact <help@relay.example>\n\nHilfe gibt <help@relay.example>\n\n${ORIGINAL}`),
    "ann@dest.example norelaying",
  ],
  "cause before the address": [
    mail("Not delivered because of\n\n552 Message too large\n\nIt was for:\n  ann@dest.example\n"),
    "ann@dest.example mesgtoobig",
  ],
  "notice that names nobody": [mail(`Relaying denied.\n\n${ORIGINAL}`), "ann@dest.example norelaying"],
  "prose that contradicts the reply": [
    mail("The account is disabled.\n\n<ann@dest.example>: 550 5.1.1 User unknown\n"),
    "ann@dest.example suspend",
  ],
  "reply without a command or an addressing code": [
    mail("<ann@dest.example>: 550 User unknown\n"),
    "ann@dest.example userunknown!",
  ],
  "final report on a domain that does not exist, under a temporary status": [
    mail(
      "Final-Recipient: rfc822; ann@gone.example\nAction: failed\nStatus: 4.0.0\nDiagnostic-Code: smtp; DNS Error: DNS type 'mx' lookup of gone.example responded with code NXDOMAIN\n",
    ),
    "ann@gone.example hostunknown!",
  ],
  "one cause for several recipients": [
    mail("Not delivered because of\n\n552 Message too large\n\nIt was for:\n  ann@dest.example\n  bob@dest.example\n"),
    "ann@dest.example mesgtoobig",
    "bob@dest.example mesgtoobig",
  ],
  "reply that names the sender": [
    mail(
      "Error delivering to <ann@dest.example>.\n\nAfter MAIL FROM:\n553 <root@box.example>... Domain does not exist\n",
    ),
    "ann@dest.example rejected",
  ],
  "reply with an address at the start of a further line": [
    mail("<ann@dest.example>:\n550-Invalid mailbox:\n550-ann@dest.example is disabled\n"),
    "ann@dest.example suspend",
  ],
  "subject that names a cause": [
    mail("Subject: Virus found\n\nNot delivered to ann@dest.example\n"),
    "ann@dest.example onhold",
  ],
  "mention of the original between recipients": [
    mail(
      "ann@dest.example\n  Mailbox full\n  The ID of the original message is: 7\nbob@dest.example\n  Mailbox full\n",
    ),
    "ann@dest.example mailboxfull",
    "bob@dest.example mailboxfull",
  ],
  "transcript of a whole session": [
    mail(` In:  EHLO watch.example
 Out: 250 STARTTLS
 In:  RCPT TO:<ann@dest.example>
 Out: 250 2.1.5 Ok
 In:  DATA
 Out: 354 Go on
 Out: 550 User unknown
`),
    "ann@dest.example filtered",
  ],
  "gateway under a name of its own": [
    mail(`Not delivered to ann@dest.example: a virus was found.\n\n${ORIGINAL}`, { From: "scan@dest.example" }),
    "ann@dest.example virusdetected",
  ],
  "status report that names nobody": [
    multipart([
      ["message/delivery-status", "Action: failed\nStatus: 5.2.2\n"],
      ["message/rfc822", ORIGINAL],
    ]),
    "ann@dest.example mailboxfull",
  ],
  "gateway that returns nothing": [
    mail("Your message could not be delivered to:\n\nann@dest.example\n\nThe mailbox is full.\n", {
      From: "scan@dest.example",
    }),
    "ann@dest.example mailboxfull",
  ],
  "notice in an unknown language": [
    mail("Viestiä ei voitu toimittaa:\n\n<ann@dest.example>:\n", { Subject: "Virhe" }),
    "ann@dest.example onhold",
  ],
  "Sieve's refusal, which is a receipt": [
    multipart(
      [
        ["text/plain", "Your message to <ann@dest.example> was automatically rejected:\nQuota exceeded"],
        ["message/disposition-notification", "Disposition: automatic-action/MDN-sent-automatically; deleted\n"],
      ],
      {
        From: "admin@dest.example",
        Subject: "Rejected: down",
        "Auto-Submitted": "auto-replied (rejected)",
        "Content-Type": "multipart/report; report-type=disposition-notification; boundary=b1",
      },
    ),
    "ann@dest.example mailboxfull",
  ],
  "recipients in a sentence": [
    mail(
      "Your mail to ann@dest.example, bob@dest.example and cy@dest.example is too large to deliver: size exceeded.\n",
    ),
    "ann@dest.example mesgtoobig",
    "bob@dest.example mesgtoobig",
    "cy@dest.example mesgtoobig",
  ],
  "recipients that share a cause": [
    mail(
      "  ann@dest.example\n  bob@dest.example\n    retry timeout exceeded\n  cy@dest.example\n    mailbox is full\n",
    ),
    "ann@dest.example expired",
    "bob@dest.example expired",
    "cy@dest.example mailboxfull",
  ],
  "reply that names the mailbox behind the address": [
    mail("Unable to deliver to ann@dest.example because of:\n\n 552 Quota violation for box7@store.example\n"),
    "ann@dest.example mailboxfull",
  ],
  "recipient in an X.400 name": [
    mail("It did not reach:\n\nc=US;p=Dest;dda:SMTP=ann@dest.example; on Tuesday\n  Unknown recipient\n"),
    "ann@dest.example userunknown!",
  ],
  "recipient known only from the envelope": [
    mail(`Relaying denied.\n\n${ORIGINAL.replace("4F2B1;", "4F2B1 for <bob@dest.example>;")}`),
    "bob@dest.example norelaying",
  ],
  "final recipient on an inner channel": [statusReport("ann@store-daemon"), "oncall@watch.example userunknown!"],
  "recipient reported twice": [
    mail("Final-Recipient: rfc822;ann@dest.example\nStatus: 5.2.2\n".repeat(2)),
    "ann@dest.example mailboxfull",
  ],
  "sentence that mentions the original": [
    mail("Not delivered:\n\nann@dest.example\n\nDo not resend your original message.\nWe will keep trying.\n"),
    "ann@dest.example expired",
  ],
  "automatic reply with a weak mark": [
    mail("I will be back on Monday.", {
      From: "ann@dest.example",
      Subject: "Re: delivery failure",
      Precedence: "bulk",
    }),
    "ann@dest.example vacation",
  ],
  "SES notification that SES calls transient": [
    mail(sesBounce.replace('"bounce":{', '$&"bounceType":"Transient",'), fromSns),
    "ann@dest.example userunknown",
  ],
  "complaint that is the marked message itself": [
    mail("The shop is down.", {
      From: SENDER,
      To: "ann@dest.example",
      Subject: "down",
      "X-HmXmrOriginalRecipient": "bob@dest.example",
    }),
    "bob@dest.example feedback",
  ],
  "DMARC failure report without its fields": [
    multipart([["text/plain", `A message failed DMARC.\n\n${ORIGINAL}`]], {
      Subject: "DMARC Forensic Report",
      "Content-Type": "multipart/report; boundary=b1",
    }),
    "ann@dest.example feedback",
  ],
  "complaint without MIME parts": [
    mail(`This is an abuse report.\n\nFeedback-Type: abuse\n\n${ORIGINAL}`, { From: "fbl@dest.example" }),
    "ann@dest.example feedback",
  ],
  complaint: [
    multipart([
      ["text/plain", "An abuse report."],
      ["message/feedback-report", "Feedback-Type: abuse\nOriginal-Rcpt-To: bob@dest.example\n"],
      ["message/rfc822", ORIGINAL],
    ]),
    "bob@dest.example feedback",
  ],
  "complaint that withholds the recipient": [
    multipart([["message/feedback-report", "Feedback-Type: fraud\n"]]),
    " feedback",
  ],
  "automatic reply": [
    mail("I cannot be reached; ask bob@dest.example.", {
      From: "Ann <ann@dest.example>",
      Subject: "Re: down",
      "Auto-Submitted": "auto-replied",
      "Return-Path": "<>",
    }),
    "ann@dest.example vacation",
  ],
  "SES notification with a broken line": [
    mail(`${sesBounce.replace("unknown", "unk!\n nown")}\n\n--\nUnsubscribe`, fromSns),
    "ann@dest.example userunknown!",
  ],
  "SES notification in its SNS envelope": [
    mail(JSON.stringify({ Message: sesBounce }, null, 2), fromSns),
    "ann@dest.example userunknown!",
  ],
};
