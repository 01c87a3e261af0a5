import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { test } from "node:test";
import iconv from "iconv-lite";
import { SAMPLES } from "../../test/support/bounce-samples.ts";
import { mail, multipart, ORIGINAL, statusReport } from "../../test/support/bounces.ts";
import { decodeBounce } from "./index.ts";

const brief = (message) =>
  decodeBounce(message, { all: true }).map((fact) => `${fact.recipient} ${fact.reason}${fact.hardbounce ? "!" : ""}`);
const person = { From: "Cy <cy@watch.example>", Subject: "Fwd: look at this" };

for (const [name, [message, ...facts]] of Object.entries(SAMPLES)) {
  test(`${name}: however it is saved or forwarded`, () => {
    const forms = {
      plain: message,
      crlf: message.replaceAll("\n", "\r\n"),
      cr: message.replaceAll("\n", "\r"),
      bom: `\ufeff${message}`,
      utf16: Buffer.from(`\ufeff${message}`, "utf16le"),
      attached: multipart(
        [
          ["text/plain", "See this."],
          ["message/rfc822", message],
        ],
        person,
        "outer",
      ),
      encoded: multipart([["message/rfc822\nContent-Transfer-Encoding: base64", btoa(message)]], person, "outer"),
      inline: mail(`Any idea?\n\n---------- Forwarded message ----------\n${message}`, person),
      quoted: mail(`Begin forwarded message:\n\n${message.replace(/^/gm, "> ")}`, person),
    };
    for (const [form, text] of Object.entries(forms)) assert.deepEqual(brief(text), facts, form);
  });
}

test("a fact has every field", () => {
  const timestamp = Date.parse("2026-03-03T09:00:05Z") / 1000;
  assert.deepEqual(decodeBounce(statusReport()), [
    {
      recipient: "ann@dest.example",
      reason: "userunknown",
      hardbounce: 1,
      advice: "Correct or remove the address: no such mailbox exists.",
      destination: "dest.example",
      alias: "oncall@watch.example",
      addresser: "alerts@watch.example",
      senderdomain: "watch.example",
      action: "failed",
      deliverystatus: "5.1.1",
      replycode: 550,
      diagnosticcode: "550 5.1.1 No such user",
      diagnostictype: "SMTP",
      smtpcommand: "RCPT",
      smtpagent: "RFC3464",
      feedbacktype: "",
      lhost: "relay.example",
      rhost: "mx.dest.example",
      listid: "oncall.watch.example",
      messageid: "incident-7@watch.example",
      subject: "[down] café",
      timestamp,
      timezoneoffset: "+0100",
      token: createHash("sha1")
        .update(`\x02alerts@watch.example\x1eann@dest.example\x1e${timestamp}\x03`)
        .digest("hex"),
      origin: "<MEMORY>",
    },
  ]);
});

test("the original's Message-ID is found wherever it is given", () => {
  for (const name of ["Exim", "qmail", "complaint", "SES notification in its SNS envelope"]) {
    assert.equal(decodeBounce(SAMPLES[name][0])[0].messageid, "incident-7@watch.example", name);
  }
});

test("a notice's own words give the subject and the remote server", () => {
  const replies = [
    "mx.dest.example [192.0.2.9] did not like our RCPT TO:",
    "... while talking to mx.dest.example.:",
    "host mx.dest.example[192.0.2.9] said:",
    "Connected to mx.dest.example but",
  ];
  for (const reply of replies) {
    const [fact] = decodeBounce(mail(`Subject: down\n\nann@dest.example\n${reply}\n550 Mailbox full\n`));
    assert.deepEqual([fact.subject, fact.rhost], ["down", "mx.dest.example"], reply);
  }
});

test("a local part keeps the signs that it starts with", () => {
  const inProse = ["=?ann", "=?utf-8?q?ann?=", "+15550100", "#ops", "$ann", "~ann"];
  for (const local of [...inProse, "-ann", "*ann", "'ann", "{ann}", "a`nn", '"lee, ann"']) {
    const address = `${local}@dest.example`;
    const notices = [
      mail(`Final-Recipient: rfc822; ${address}\nAction: failed\nStatus: 5.2.2\n`),
      mail(`<${address}>: mailbox full\n`),
      mail("Mailbox full\n", { "X-Failed-Recipients": address }),
    ];
    if (inProse.includes(local))
      notices.push(mail(`  ${address}\n  Mailbox full\n`), mail(`Mailbox full: ${address}\n`));
    for (const notice of notices) assert.deepEqual(brief(notice), [`${address} mailboxfull`], notice);
  }
  for (const line of ["*ann@dest.example", "-ann@dest.example", "'ann@dest.example'", "宛先=ann@dest.example"]) {
    assert.deepEqual(brief(mail(`${line}\n  Mailbox full\n`)), ["ann@dest.example mailboxfull"], line);
  }
});

test("deliveries and automatic replies are left out unless asked for", () => {
  assert.deepEqual(decodeBounce(SAMPLES["success report"][0]), []);
  assert.deepEqual(decodeBounce(SAMPLES["automatic reply"][0]), []);
});

test("ordinary mail gives nothing, even about bounces", () => {
  const complaint = "My mail could not be delivered:\n\n<ann@dest.example>: 550 5.1.1 User unknown\n";
  const ordinary = [
    "",
    ORIGINAL,
    mail(complaint, { ...person, Subject: "Delivery failure" }),
    mail(complaint, { From: "postmaster@dest.example", Subject: "Re: your ticket" }),
    mail(complaint, { From: "users-request@lists.example", Subject: "Digest", "List-Id": "<users.lists.example>" }),
    mail("Final-Recipient: rfc822; ann@dest.example\nAction: failed\nStatus: 5.1.1\n", {
      ...person,
      Subject: "How to read this?",
    }),
    mail("You have 500 MB.\n\nhelp@dest.example\n", { From: "postmaster@dest.example", Subject: "Welcome" }),
    mail("We could not deliver parcel 512 today.\ncare@shop.example\n", {
      From: "no-reply@shop.example",
      Subject: "Delivery failed",
    }),
    mail("It was not delivered: no such user yet.\n\nFrom: alerts@watch.example\nTo: cy@watch.example\n", {
      ...person,
      Subject: "[Ticket 7] Delivery problem",
    }),
    mail("Hi Bob,\n\nyour message could not be delivered to\nann@dest.example\n", {
      ...person,
      Subject: "Undeliverable",
    }),
    mail("Error while sending to\nann@dest.example\n", { From: "root@box.example (Cron Daemon)", Subject: "Cron" }),
    mail("We are on holiday in May.", { ...person, Subject: "News", Precedence: "bulk" }),
    mail("I'm back!", {
      ...person,
      Subject: "Re: hello",
      Precedence: "bulk",
      "Mailing-List": "list chat@lists.example",
    }),
    mail("Order now from\nsales@shop.example\n", { From: '"" <>', Subject: "Your order" }),
    multipart([["message/rfc822", ORIGINAL]], person),
    mail("Agreed.\n\nFrom: ann@dest.example\nTo: cy@watch.example\n\n".repeat(50), person),
    multipart([["message/disposition-notification", "Final-Recipient: rfc822; ann@dest.example\n"]], {
      "Content-Type": "multipart/report; report-type=disposition-notification; boundary=b1",
    }),
  ];
  for (const message of ordinary) assert.deepEqual(brief(message), [], message);
});

test("a bounce of a bounce is about the outer recipient", () => {
  const original = statusReport("inner@dest.example").replaceAll("b1", "b2");
  assert.deepEqual(brief(statusReport("outer@dest.example", { original })), ["outer@dest.example userunknown!"]);
});

test("a notice that gives no cause leaves the word to the bounce that it wraps", () => {
  for (const name of ["status report", "qmail"]) {
    const [bounce, ...facts] = SAMPLES[name];
    const parts = [
      ["text/plain", "The message could not be delivered."],
      ["message/rfc822", bounce],
    ];
    assert.deepEqual(brief(multipart(parts, { From: "scan@relay.example", To: "cy@watch.example" }, "outer")), facts);
  }
});

test("broken MIME is read", () => {
  const report = statusReport();
  const broken = [
    report.replace('boundary="b1"', 'boundary="other"'),
    report.replace(/^Content-Type: multipart.*\n/m, ""),
    report.replace("--b1--\n", ""),
    report.replace("Content-Type: message/rfc822\n\n", ""),
    report.replace('"b1"\n\n', '"b1"\n'),
    report.replace("; boundary", ";\nboundary"),
    report.replace("--b1\nContent-Type: message/rfc822", "--b9\nContent-Type: message/rfc822"),
  ];
  for (const message of broken) {
    const found = decodeBounce(message).map((fact) => [fact.recipient, fact.reason, fact.messageid]);
    assert.deepEqual(found, [["ann@dest.example", "userunknown", "incident-7@watch.example"]], message);
  }
});

test("charsets and transfer encodings are decoded", () => {
  const texts = {
    "koi8-r": "Почтовый ящик переполнен",
    shift_jis: "メールボックスがいっぱいです",
    gb2312: "邮箱已满",
    "iso-8859-1": "Boîte aux lettres pleine",
    "utf-16le": "Buzón lleno",
    "utf-7": "Buzón lleno",
  };
  const encoders = {
    base64: (bytes) => bytes.toString("base64"),
    "quoted-printable": (bytes) => bytes.toString("hex").replace(/../g, "=$&=\n"),
  };
  for (const [charset, text] of Object.entries(texts)) {
    for (const [encoding, encode] of Object.entries(encoders)) {
      const body = encode(iconv.encode(`ann@dest.example\n${text}`, charset));
      const headers = { "Content-Type": `text/plain; charset=${charset}`, "Content-Transfer-Encoding": encoding };
      const [fact] = decodeBounce(mail(body, headers));
      assert.deepEqual([fact.diagnosticcode, fact.reason], [text, "mailboxfull"], `${charset} ${encoding}`);
    }
  }
  assert.equal(decodeBounce(mail("ann@dest.example\n\x1b$B<u?.5qH]\x1b(B"))[0].diagnosticcode, "受信拒否");
});
