import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { failureOf, incidentOf, recordingLog, recoveryOf } from "../../test/support/alerts.ts";
import { startSmtp } from "../../test/support/smtp.ts";
import { registerSecret } from "../base/redact.ts";
import { createMailer } from "../mail/mailer.ts";
import { readMailSettings } from "../mail/settings.ts";
import { actionSchema, actionTypeOf } from "./registry.ts";

const log = recordingLog();
let smtp, mailer;

before(async () => {
  smtp = await startSmtp();
  mailer = createMailer(await readMailSettings({ env: { SMTP_URL: smtp.url, MAIL_FROM: "alerts@example.com" } }));
});
after(() => {
  mailer.close();
  return smtp.stop();
});

const emailTo = (to, keys = {}) => actionSchema.parse({ name: "oncall", type: "email", to, ...keys });

async function mailFor(alerts, keys = {}) {
  const action = emailTo("Ops Désk <ops@example.com>", keys);
  const delivery = { id: `d${smtp.messages.length}`, recipient: "ops@example.com", alerts, replyToken: "token" };
  await actionTypeOf(action).perform(action, delivery, { log, mailer, publicUrl: "https://watch.example.com" });
  return smtp.messages.at(-1);
}

function assertSays(mail, ...phrases) {
  for (const part of [mail.text, mail.html]) {
    for (const phrase of phrases) assert.ok(part.includes(phrase), `"${phrase}" is not in:\n${part}`);
  }
}

test("with a mailbox an alert's ids carry its token, and without one it is only accepted", async () => {
  const action = emailTo("ops@example.com");
  const delivery = {
    id: "d",
    recipient: "ops@example.com",
    alerts: [failureOf("shop")],
    replyToken: "token",
  };
  const send = async (readsMailbox) => {
    const { unwatched } = await actionTypeOf(action).perform(action, delivery, { log, mailer, readsMailbox });
    const { messageId, references, text } = smtp.messages.at(-1);
    return [unwatched, messageId, references.includes("reply+token@"), text.includes('Reply "ack"')];
  };
  assert.deepEqual(await send(false), [true, "<d@example.com>", false, false]);
  assert.deepEqual(await send(true), [undefined, "<reply+token@example.com>", true, true]);
});

test("recipients are bare ASCII addresses in lower case, each once", () => {
  const action = emailTo(['"Desk, Ops" <Ops@Example.com>', "ops@example.com", "a+b@bücher.example"]);
  assert.deepEqual(actionTypeOf(action).recipients(action), ["ops@example.com", "a+b@xn--bcher-kva.example"]);
});

test("what is neither an address nor a list of them is refused", () => {
  const two = ["a@x.com, b", "a@x.com b@x.com", ",", "a@x.com <b@x.com>", "<a@x.com> b@x.com"];
  for (const to of [[], "", "ops", "ops@", "o ps@x.com", "é@x.com", "a@x..com", "a@x.com\nBcc: b@x.com", ...two]) {
    assert.throws(() => emailTo(to), /not a mail address|at least one/, String(to));
  }
});

test("the action says when it has no mail server", () => {
  const action = emailTo("ops@example.com");
  assert.match(actionTypeOf(action).missingSetting(action, { log }), /SMTP_URL.*--secrets/);
  assert.equal(actionTypeOf(action).missingSetting(action, { log, mailer }), undefined);
});

test("a failure says what, expected against seen, and since when; its recovery joins its thread", async () => {
  const failure = await mailFor([failureOf("shop", { dependants: ["cart", "search"] })]);
  assert.equal(failure.subject, "[DOWN] shop");
  assert.deepEqual(failure.to, [{ name: "Ops Désk", address: "ops@example.com" }]);
  assertSays(failure, "shop is down", "body $.queue.depth", "less than 100", "412", "2026-01-15 09:30:00 UTC");
  assertSays(failure, "cart, search", "https://watch.example.com/incidents/incident-shop");

  const recovery = await mailFor([recoveryOf("shop")]);
  assert.equal(recovery.subject, "[RECOVERED] shop after 4m 10s");
  assertSays(recovery, "shop has recovered", "got 412", "09:34:10 UTC");
  assert.ok(failure.references);
  assert.deepEqual([recovery.references, recovery.inReplyTo], [failure.references, failure.references]);
  assert.notEqual(recovery.messageId, failure.messageId);
});

test("each kind of news has its own words", async () => {
  const over = recoveryOf("shop", { cause: "connection refused" });
  const trouble = { title: "The database is unreachable", failures: [], message: "no route" };
  for (const [alerts, subject, ...phrases] of [
    [[{ kind: "reminder", incident: incidentOf() }], /^\[STILL DOWN\] shop for \d/, "is still down"],
    [[failureOf("shop", { flapping: true })], /^\[FLAPPING\] shop$/, "until it settles"],
    [[recoveryOf("shop", { closeReason: "removed" })], /^\[REMOVED\] shop$/, "may still be broken"],
    [[{ ...over, kind: "failure" }, over], /shop was down for 4m 10s$/, "began and ended", "connection refused"],
    [[{ ...failureOf(), fallbackFor: "pager" }], /^\[DOWN\] shop$/, "pager", "could not deliver"],
    [[failureOf("self", trouble)], /^The database is unreachable$/, "no route"],
    [[recoveryOf("self", trouble)], /^Resolved: The database is unreachable$/, "4m 10s"],
    [[recoveryOf("a"), failureOf("b"), failureOf("c")], /^\[DOWN\] 3 tests \(2 down, 1 recovered\): b, c, a$/],
    [[recoveryOf("shop", { id: "earlier" }), failureOf("shop")], /^\[DOWN\] shop$/, "shop has recovered"],
  ]) {
    const mail = await mailFor(alerts);
    assert.match(mail.subject, subject);
    assertSays(mail, ...phrases);
  }
});

test("a storm is one message that names every test and details a few", async () => {
  const names = Array.from({ length: 200 }, (_, index) => `web-${100 + index}`);
  const mail = await mailFor(names.map((name) => failureOf(name)));
  assert.equal(mail.subject, "[DOWN] 200 tests: web-100, web-101, web-102, …");
  assertSays(mail, "200 tests are down", ...names);
  assert.equal(mail.text.match(/Expected:/g).length, 5);
});

test("a test without a section keeps its held dependants, and the cause of an outage nobody heard of", async () => {
  const missed = { ...recoveryOf("cache", { cause: "connection refused" }), kind: "failure" };
  const mail = await mailFor(
    [..."abcde"].map((name) => failureOf(name)).concat(failureOf("db", { dependants: ["cart"] }), missed),
  );
  assertSays(mail, "db (also affected: cart)", "cache (down for 4m 10s: connection refused)");
});

test("a target's text stays text, and secrets stay hidden", async () => {
  registerSecret("s3cr3t-token");
  const message = "<script>x</script> {{ state }}\r\nBcc: other@example.com s3cr3t-token =?utf-8?Q?=46ORGED?=";
  const alerts = [
    failureOf("shop", { message, failures: [{ check: message, message, expected: "ok", seen: message }] }),
  ];
  const html = "<b>{{ message }}</b><i>{{ message | escape }}</i>";
  for (const keys of [{}, { subject: "{{ message }}", html }]) {
    const mail = await mailFor(alerts, keys);
    assert.equal(mail.header("bcc"), undefined);
    assert.match(mail.html, /&lt;script&gt;x&lt;\/script&gt; {{ state }}/);
    assert.doesNotMatch(mail.html, /<script|&amp;lt;/);
    assert.doesNotMatch(mail.subject + mail.text + mail.html, /s3cr3t|FORGED/);
    assert.doesNotMatch(mail.text, /^Bcc/m);
  }
});

test("templates replace the subject and the body", async () => {
  const keys = { subject: "[{{ state }}] {{ test.name }}", text: "{{ tests | map: 'name' | join: '+' }} {{ since }}" };
  const mail = await mailFor([failureOf("a"), failureOf("b")], keys);
  assert.deepEqual([mail.subject, mail.text, mail.html], ["[down] a", "a+b 2026-01-15T09:30:00Z\n", undefined]);
});

test("a template that fails when the alert is due gives way to the default", async () => {
  const broken = "{% for i in (1..message) %}x{% endfor %}";
  const mail = await mailFor([failureOf("shop", { message: "1000000000" })], {
    subject: broken,
    text: broken,
    html: broken,
  });
  assert.equal(mail.subject, "[DOWN] shop");
  assertSays(mail, "shop is down");
  assert.match(log.lines.at(-1).msg, /a template failed/);
});

test("the envelope keeps the case in which the address was written", async () => {
  const mail = await mailFor([failureOf()], { to: "OPS@example.com" });
  assert.deepEqual(mail.envelope.to, ["OPS@example.com"]);
});

const evidence = (content) => ({ evidence: { filename: "response.txt", contentType: "text/plain", content } });

test("evidence is attached on request, to the news of a failure, redacted", async () => {
  registerSecret("evidence-secret");
  const failure = failureOf("shop", evidence("503 <b>désolé</b> evidence-secret"));
  assert.deepEqual((await mailFor([failure])).attachments, []);
  assert.deepEqual((await mailFor([recoveryOf("shop", evidence("503"))], { attachEvidence: true })).attachments, []);

  const mail = await mailFor([failure, failureOf("cart")], { attachEvidence: true });
  assert.deepEqual(
    mail.attachments.map(({ filename, mimeType, content }) => [filename, mimeType, Buffer.from(content).toString()]),
    [["shop-response.txt", "text/plain", "503 <b>désolé</b> [redacted]"]],
  );
  assertSays(mail, "shop is down");
});

test("attachments are few and small, and have distinct names that SES allows", async () => {
  const names = ["setup.exe", "example.com", '../"a" b', "a/b", "店", ...Array.from({ length: 20 }, (_, n) => `t${n}`)];
  const huge = { evidence: { filename: "page.js", contentType: "text/javascript", content: "€".repeat(1e6) } };
  const alerts = names.map((name) => failureOf(name, huge));
  const mail = await mailFor(alerts, { attachEvidence: true });
  const filenames = mail.attachments.map(({ filename }) => filename);
  assert.equal(new Set(filenames).size, 10);
  for (const filename of filenames) assert.match(filename, /^[\p{L}\p{N}-]+\.txt$/u);
  assert.ok(mail.raw.length < 1_000_000, `${mail.raw.length} bytes`);
});

test("a delivery that is taken over stops at once, and sends nothing later", async (t) => {
  const takenOver = new AbortController();
  const action = emailTo("ops@example.com");
  const delivery = { id: "late", recipient: "ops@example.com", alerts: [failureOf()], signal: takenOver.signal };
  const perform = () => actionTypeOf(action).perform(action, delivery, { log, mailer });
  const sent = smtp.messages.length;
  t.after(() => (smtp.reply = undefined));
  smtp.reply = (step) => (step === "rcpt" ? (takenOver.abort(new Error("paused")), "hang") : undefined);
  await assert.rejects(perform(), /paused/);
  smtp.reply = undefined;
  await assert.rejects(perform(), /paused/);
  assert.equal(smtp.messages.length, sent);
});

test("the monitor's own notice is not counted as a test, nor crowded out by many", async () => {
  const notice = failureOf("watchpost:config", { title: "Cannot reload", failures: [], message: "a.yaml:3:5" });
  assert.equal((await mailFor([notice, failureOf("shop")])).subject, "[DOWN] shop; Cannot reload");
  const mail = await mailFor([notice, ...[..."abcdefg"].map((name) => failureOf(name))]);
  assert.equal(mail.subject, "[DOWN] 7 tests: a, b, c, …; Cannot reload");
  assertSays(mail, "7 tests are down; Cannot reload", "a.yaml:3:5");
});
