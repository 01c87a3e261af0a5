import assert from "node:assert/strict";
import { test } from "node:test";
import PostalMime from "postal-mime";
import { HOUR, MINUTE } from "../base/duration.ts";
import { commandIn, isAuthentic, isAutomatic } from "./reply.ts";

const ACK = { verb: "ack" };
const BANNER =
  "CAUTION: This email originated from outside of the organization. Do not click links or open attachments unless you recognize the sender and know the content is safe.";
const silence = (ms) => ({ verb: "silence", ms });
const mailWith = (...headers) => PostalMime.parse([...headers, "", "ack"].join("\r\n"));

test("the command is the first thing that the sender wrote", () => {
  for (const [text, command] of [
    ["ack", ACK],
    ["\r\n\ufeff ACK.\r\n\r\nSent from my phone", ACK],
    ["Ack, on my way\nOn Monday, Watchpost wrote:\n> silence 2h", ACK],
    ["Am Montag schrieb Watchpost\n<w@example.com>:\n\n> shop is down\n>\n> Since: 9:30\n\nack\n", ACK],
    ["*ack*\n\n-- \nAna", ACK],
    ["\u200b“Ack”, on it", ACK],
    ["ack on it", ACK],
    ["Ack I’m looking", ACK],
    ["silence 2h deploying", silence(2 * HOUR)],
    [`${BANNER}\n\nack`, ACK],
    [`${BANNER.replace(/(.{60,}?) /g, "$1\n")}\nack on it\n\n> down`, ACK],
    ["[EXTERNAL EMAIL]\nDo not click links.\n________\n\nOn Monday, W wrote:\n> down\n\nack", ACK],
    ["silence 2h", silence(2 * HOUR)],
    ["Silence\u00a0for 1.5 hours - deploying", silence(90 * MINUTE)],
    ["silence 1h30m.", silence(90 * MINUTE)],
  ]) {
    assert.deepEqual(commandIn({ text }), command, text);
  }
});

test("quoted text, and talk about a command, is no command", () => {
  for (const text of [
    "",
    "> ack",
    "On Monday, Bo wrote:\n> ack\n\n",
    "> the target said\nack",
    "Thanks\n\n-----Original Message-----\nFrom: Bo\n\nack",
    "-----Original Message-----\nack",
    "Who is on this?\nack",
    "ack?",
    "ack on it?",
    "ack will not work",
    "Acknowledged receipt of your message, thank you",
    BANNER,
    `${BANNER}\n\n> ack`,
    `${BANNER}\nWho is on this?\nack`,
    `${BANNER}\n\n-----Original Message-----\nack`,
    `> ${BANNER}\nack`,
    "External users see it too\nack",
    '"ack" does not work',
    "ack does not work",
    "ack-service is down",
    "acknowledgement pending",
    "silence",
    "silence 2",
    "silence 0s",
    "silence 2h?",
  ]) {
    assert.equal(commandIn({ text }), undefined, text);
  }
});

test("a reply in HTML alone is read around its quotation", async () => {
  const read = async (html) => commandIn(await PostalMime.parse(`Content-Type: text/html\r\n\r\n${html}`));
  const gmailQuote = `<div class="gmail_quote"><div class="gmail_attr">On Monday, Bo &lt;bo@example.com&gt; wrote:<br></div>
    <blockquote class="gmail_quote"><div>ack</div><blockquote>down</blockquote><div>ack</div></blockquote></div>`;
  for (const [html, command] of [
    ["<head><style>p{}</style></head><p><b>ack</b>&nbsp;</p><blockquote>x</blockquote>", ACK],
    [`<div dir="ltr">&quot;silence 2h&quot;</div><br>${gmailQuote}`, silence(2 * HOUR)],
    [`${gmailQuote}<div>silence 2h</div>`, silence(2 * HOUR)],
    ["<!--[if mso]><xml>96</xml><![endif]--><p class=MsoNormal>&#x200B;Ack<o:p></o:p></p><p><b>From:</b> W</p>", ACK],
    ['<body dir="auto">Ack&#160;<br><div>Sent from my iPhone</div><blockquote type="cite">x</blockquote></body>', ACK],
    ['<div><blockquote type="cite"><div>On Monday, W wrote:</div>down</blockquote></div><br><div>ack</div>', ACK],
    ["<div><br></div><blockquote><p>ack</p></blockquote>", undefined],
    [`<div><br></div>${gmailQuote}`, undefined],
    [`<div>Who has this?</div>${gmailQuote}`, undefined],
    ['<div><br></div><hr><div id="divRplyFwdMsg"></div><blockquote>x</blockquote><p>ack</p>', undefined],
    [`<table><tr><td>${BANNER}</td></tr></table><div>ack</div>${gmailQuote}`, ACK],
    [`<p>${BANNER}</p>${gmailQuote}`, undefined],
    ["<blockquote><p>ack</p>", undefined],
    ["<p>&gt; ack</p>", undefined],
  ]) {
    assert.deepEqual(await read(html), command, html);
  }
});

test("the HTML part counts when the text part has run its lines together", () => {
  assert.deepEqual(
    commandIn({ text: "ackSent from my phone", html: "<div>ack</div><div>Sent from my phone</div>" }),
    ACK,
  );
});

test("automatic mail is known by any of its marks", async () => {
  for (const header of [
    "Auto-Submitted: auto-replied",
    "Precedence: bulk",
    "X-Autoreply: yes",
    "Return-Path: <>",
    "From: MAILER-DAEMON@example.com",
    "Subject: Automatic reply: shop",
  ]) {
    assert.ok(isAutomatic(await mailWith(header)), header);
  }
  assert.ok(!isAutomatic(await mailWith("Auto-Submitted: no", "From: ana@example.com")));
});

test("a sender is vouched for by DMARC, or by DKIM of its own domain", async () => {
  const authentic = async (verdicts, ...signers) =>
    isAuthentic(
      await mailWith("From: Ana <ana@ops.example.co.uk>", ...signers.map((d) => `DKIM-Signature: v=1; d=${d}; s=a`)),
      verdicts,
    );
  assert.ok(await authentic({ dmarc: "PASS" }));
  assert.ok(await authentic({ dmarc: "GRAY", dkim: "PASS" }, "Example.co.uk"));
  assert.ok(!(await authentic({ dmarc: "FAIL", dkim: "FAIL", spf: "PASS" }, "example.co.uk")));
  assert.ok(!(await authentic({ dkim: "PASS" })));
  assert.ok(!(await authentic({ dkim: "PASS" }, "other.co.uk")));
  assert.ok(!(await authentic({ dkim: "PASS" }, "example.co.uk", "other.co.uk")));
  assert.ok(!isAuthentic(await mailWith("From: a@example.com", "From: b@example.org"), { dmarc: "PASS" }));
});
