import assert from "node:assert/strict";
import { createServer } from "node:net";
import { describe, test } from "node:test";
import { listen, until } from "../../test/support/basics.ts";
import { localCertificate } from "../../test/support/certificates.ts";
import { startSmtp } from "../../test/support/smtp.ts";
import { startTokenServer } from "../../test/support/token-server.ts";
import { createMailer } from "./mailer.ts";
import { readMailSettings } from "./settings.ts";

const tls = localCertificate();
const credentials = { user: "AKIAEXAMPLE", pass: "BH+jb/Mzper5" };
const MESSAGE = { id: "d-1", to: { name: "", address: "ops@example.org" }, subject: "Hello", text: ".\nhi" };

function mailerFor(t, { port }, settings = {}, deadlines = undefined) {
  const from = { name: "", address: "alerts@example.com" };
  const defaults = { host: "127.0.0.1", port, tls: "offered", ehloName: "monitor.example.com", from };
  const mailer = createMailer({ ...defaults, ...settings }, deadlines);
  t.after(() => mailer.close());
  return mailer;
}

test("logs in with XOAUTH2 by either grant, keeps its token, and replaces one that is refused", async (t) => {
  const client = { client_id: "watchpost", client_secret: "dummy-client-secret" };
  const { provider, tokenUrl } = await startTokenServer(t, [client]);
  const grant = new provider.Grant({ accountId: "alerts", clientId: "watchpost" });
  grant.addOIDCScope("offline_access");
  const refreshToken = await new provider.RefreshToken({
    accountId: "alerts",
    client: await provider.Client.find("watchpost"),
    grantId: await grant.save(),
    scope: "offline_access",
  }).save();

  const revoked = new Set();
  const smtp = await startSmtp(t, {
    credentials: { user: "alerts@example.com", accepts: (token) => !revoked.has(token) },
  });
  const send = async (more) => {
    const env = {
      SMTP_URL: `smtp://alerts%40example.com@127.0.0.1:${smtp.port}`,
      MAIL_FROM: "alerts@example.com",
      MAIL_OAUTH_TOKEN_URL: tokenUrl,
      MAIL_OAUTH_CLIENT_ID: client.client_id,
      MAIL_OAUTH_CLIENT_SECRET: client.client_secret,
      ...more,
    };
    await mailerFor(t, smtp, await readMailSettings({ env })).send(MESSAGE);
    return smtp.logins.at(-1).pass;
  };
  for (const [issued, env] of [
    [provider.ClientCredentials, {}],
    [provider.AccessToken, { MAIL_OAUTH_REFRESH_TOKEN: refreshToken }],
  ]) {
    const token = await send(env);
    assert.equal(await send(env), token);
    revoked.add(token);
    await assert.rejects(send(env), { failureClass: "ours", message: /refused the login.*the OAuth client may send/ });
    assert.ok(await issued.find(await send(env)));
  }
  await assert.rejects(send({ MAIL_OAUTH_CLIENT_SECRET: "wrong-secret" }), {
    failureClass: "ours",
    message: /invalid_client/,
  });
  const passwordsOnly = await startSmtp(t, { credentials });
  const mailer = mailerFor(t, passwordsOnly, { credentials: { user: "a", tokens: { get: () => "t", discard() {} } } });
  await assert.rejects(mailer.send(MESSAGE), { failureClass: "ours", message: /offers no OAuth login/ });
});

test("logs in over STARTTLS, and keeps the id that SES gives", async (t) => {
  const smtp = await startSmtp(t, { tls, credentials });
  const mailer = mailerFor(t, smtp, { tls: "required", ca: tls.ca, credentials, configurationSet: "staging" });
  const { providerId } = await mailer.send(MESSAGE);
  const [mail] = smtp.messages;
  assert.equal(providerId, mail.providerId);
  assert.deepEqual([mail.secure, mail.user, mail.ehlo], [true, credentials.user, "monitor.example.com"]);
  assert.deepEqual(mail.envelope, { from: "alerts@example.com", to: ["ops@example.org"] });
  assert.equal(mail.text, ".\nhi\n");
  assert.equal(mail.messageId, "<d-1@example.com>");
  assert.equal(mail.header("Auto-Submitted"), "auto-generated");
  assert.equal(mail.header("X-SES-CONFIGURATION-SET"), "staging");
});

test("speaks implicit TLS, and says so when the port does not", async (t) => {
  const settings = { tls: "implicit", ca: tls.ca, credentials };
  const smtp = await startSmtp(t, { tls, secure: true, credentials });
  await mailerFor(t, smtp, settings).send(MESSAGE);
  assert.equal(smtp.messages[0].secure, true);
  const plain = mailerFor(t, await startSmtp(t), settings);
  await assert.rejects(plain.send(MESSAGE), { failureClass: "ours", message: /smtp:\/\/ instead of smtps/ });
});

test("sends without a login where the server offers none", async (t) => {
  const smtp = await startSmtp(t);
  await mailerFor(t, smtp, { credentials }).send(MESSAGE);
  assert.equal(smtp.messages.length, 1);
});

test("the password goes to no server that lacks TLS or a trusted certificate", async (t) => {
  const otherHost = localCertificate({ hosts: ["mail.example.com"] });
  const expired = localCertificate({ days: -1 });
  for (const [served, ca, message] of [
    [undefined, undefined, /refused STARTTLS.*TLS is required/],
    [tls, undefined, /certificate is not trusted.*SMTP_CA_FILE/],
    [otherHost, otherHost.ca, /does not match/],
    [expired, expired.ca, /expired/],
  ]) {
    const smtp = await startSmtp(t, { tls: served, credentials });
    const mailer = mailerFor(t, smtp, { tls: "required", ca, credentials });
    await assert.rejects(mailer.send(MESSAGE), { failureClass: "ours", message });
    assert.deepEqual([smtp.logins, smtp.messages], [[], []]);
  }
});

describe("a refusal says whose fault it is", { concurrency: true }, () => {
  const unverified = "554 Message rejected: Email address is not verified. The following identities failed the check:";
  for (const [step, reply, failureClass, scope, advice = /./] of [
    ["connect", "421 Too many concurrent SMTP connections", "temporary", "transport"],
    ["connect", "554 No service for you", "ours", "transport"],
    ["auth", "535 Authentication Credentials Invalid", "ours", "transport", /user and password\)$/],
    ["auth", "454 Temporary authentication failure", "temporary", "transport"],
    ["mail", "530 Authentication required", "ours", "transport", /wants a login/],
    ["mail", "553 Not your address", "ours", "transport", /MAIL_FROM/],
    ["mail", "421 Closing", "temporary", "transport"],
    ["rcpt", "450 4.2.0 Greylisted", "temporary", "recipient"],
    ["rcpt", "550 5.1.1 <helo@example.org>: User unknown in relay recipient table", "permanent", "recipient"],
    ["rcpt", "550 5.4.1 Recipient address rejected: Access denied", "permanent", "recipient"],
    ["rcpt", "553 Invalid email address", "permanent", "recipient"],
    ["rcpt", "504 5.5.2 <box>: Helo command rejected: need FQDN", "ours", "transport", /SMTP_EHLO_NAME/],
    ["rcpt", "553 5.7.1 <alerts@example.com>: Sender address rejected: not owned", "ours", "transport"],
    ["rcpt", "554 5.7.1 <ops@example.org>: Relay access denied", "ours", "transport"],
    ["rcpt", "554 5.7.1 <ops@example.org>: Recipient address rejected: Access denied", "ours", "transport"],
    ["auth", "550 5.7.30 Basic authentication is not supported", "ours", "transport", /authentication is off/],
    ["data", "451 Temporary service failure", "temporary", "transport"],
    ["data", "454 Throttling failure: Maximum sending rate exceeded.", "temporary", "transport"],
    ["data", "552 Message is too long.", "permanent", "recipient"],
    ["data", "554 Transaction failed: Illegal address", "permanent", "recipient"],
    ["data", "554 Access denied: User is not authorized to perform `ses:SendRawEmail'", "ours", "transport"],
    ["data", `${unverified} ops@example.org`, "ours", "recipient", /sandbox/],
    ["data", `${unverified} ops@example.org, alerts@example.com`, "ours", "transport", /sender's domain/],
  ]) {
    test(`${step}: ${reply}`, async (t) => {
      const smtp = await startSmtp(t, { credentials, reply: (at) => at === step && reply });
      const error = await mailerFor(t, smtp, { credentials })
        .send(MESSAGE)
        .catch((error) => error);
      assert.deepEqual([error.failureClass, error.scope, error.pauseMs], [failureClass, scope, undefined]);
      assert.ok(error.message.includes(reply), error.message);
      assert.match(error.message, advice);
      assert.equal(smtp.connections, 1);
    });
  }
});

test("the daily quota pauses the transport", async (t) => {
  const reply = (step) => step === "data" && "454 Throttling failure: Daily message quota exceeded.";
  const mailer = mailerFor(t, await startSmtp(t, { reply }));
  await assert.rejects(mailer.send(MESSAGE), { scope: "transport", pauseMs: 600_000 });
});

test("a refused EHLO is shown, with the setting that changes it", async (t) => {
  const relay = createServer((socket) => {
    socket.on("data", () => socket.write("550 5.7.1 Bad name\r\n")).write("220 relay\r\n");
  });
  const mailer = mailerFor(t, { port: await listen(t, relay) });
  await assert.rejects(mailer.send(MESSAGE), { failureClass: "ours", message: /Bad name.*SMTP_EHLO_NAME/ });
});

test("a broken connection is one failed attempt, and the next one works", async (t) => {
  const smtp = await startSmtp(t, { credentials });
  const mailer = mailerFor(t, smtp, { credentials });
  const steps = ["connect", "auth", "mail", "rcpt", "data"];
  for (const step of steps) {
    smtp.reply = (at) => at === step && "cut";
    await assert.rejects(mailer.send(MESSAGE), { failureClass: "temporary", scope: "transport" });
  }
  smtp.reply = (at) => at === "data" && "cut-after";
  await assert.rejects(mailer.send(MESSAGE), { failureClass: "temporary" });
  assert.deepEqual([smtp.connections, smtp.messages.length], [steps.length + 1, 1]);

  smtp.reply = undefined;
  await smtp.stop();
  await assert.rejects(mailer.send(MESSAGE), { message: `SMTP server 127.0.0.1:${smtp.port}: connection refused` });
  await smtp.start();
  await mailer.send(MESSAGE);
  assert.equal(smtp.messages.length, 2);
});

test("a server that hangs or trickles is given up on", async (t) => {
  const trickler = createServer((socket) => {
    const timer = setInterval(() => socket.write("220-wait\r\n"), 10);
    socket.on("error", () => {}).on("close", () => clearInterval(timer));
  });
  const early = mailerFor(t, { port: await listen(t, trickler) }, {}, { beforeDataMs: 200, afterDataMs: 1e6 });
  await assert.rejects(early.send(MESSAGE), { failureClass: "temporary", message: /no answer within 200ms/ });

  const smtp = await startSmtp(t, { reply: (step) => step === "data" && "hang" });
  const late = mailerFor(t, smtp, {}, { beforeDataMs: 1e6, afterDataMs: 200 });
  await assert.rejects(late.send(MESSAGE), { message: /no answer to the message within 200ms/ });
});

test("a hung send holds up no other, and close() ends it", async (t) => {
  let hanging = false;
  const smtp = await startSmtp(t, { reply: (_, { to }) => to === "slow@example.org" && (hanging = "hang") });
  const mailer = mailerFor(t, smtp);
  const slow = mailer.send({ ...MESSAGE, to: { name: "", address: "slow@example.org" } });
  await until("the slow send to hang", () => hanging);
  await mailer.send(MESSAGE);
  mailer.close();
  await assert.rejects(slow, { failureClass: "temporary", message: /closed on our side/ });
});

test("a burst shares one connection", async (t) => {
  const smtp = await startSmtp(t);
  const mailer = mailerFor(t, smtp);
  for (const id of ["a", "b", "c"]) await mailer.send({ ...MESSAGE, id });
  assert.deepEqual([smtp.connections, smtp.messages.length], [1, 3]);
});
