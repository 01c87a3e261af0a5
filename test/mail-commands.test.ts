import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { scratchDir } from "./support/basics.ts";
import { localCertificate } from "./support/certificates.ts";
import { runCli } from "./support/cli.ts";
import { SECRET, startProvider } from "./support/providers.ts";
import { configDir } from "./support/service.ts";
import { startSmtp } from "./support/smtp.ts";

const credentials = { user: "AKIAEXAMPLE", pass: "BH+jbMzper5WwlwUar9E1ySBqHa9whi0GPo+sJ0mVYJj" };

test("smtp-password derives the password from standard input", async () => {
  const result = await runCli(["smtp-password", "--region", "us-west-1"], { input: "some+secret+key\r\n" });
  assert.deepEqual(result, { code: 0, stdout: `${credentials.pass}\n`, stderr: "" });
});

test("smtp-password refuses what would give a useless password", async () => {
  for (const [region, input, message] of [
    ["af-south-1", "some+secret+key", /no SMTP endpoint in "af-south-1"/],
    ["us-west-1", "", /on standard input/],
    ["us-west-1", "AKIAIOSFODNN7EXAMPLE", /access key ID/],
  ]) {
    const { code, stdout, stderr } = await runCli(["smtp-password", "--region", region], { input });
    assert.deepEqual([code, stdout], [2, ""]);
    assert.match(stderr, message);
  }
});

test("send-test uses --secrets and a private authority, and reports each recipient", async (t) => {
  const tls = localCertificate();
  const reply = (step, { to }) => step === "rcpt" && to === "gone@example.com" && "550 5.1.1 No such user";
  const smtp = await startSmtp(t, { tls, credentials, reply });
  const dir = scratchDir({
    "aws/SES_USERNAME.secret": credentials.user,
    "aws/SES_PASSWORD.secret": credentials.pass,
    "aws/MAIL_FROM": "alerts@example.com",
    "ca.pem": tls.ca,
  });
  const send = (variable, ...to) =>
    runCli(["send-test", "--secrets", dir, ...to], { env: { SMTP_URL: smtp.url, [variable]: join(dir, "ca.pem") } });

  const fine = await send("NODE_EXTRA_CA_CERTS", "a@example.com");
  assert.deepEqual([fine.code, fine.stderr], [0, ""]);
  assert.match(fine.stdout, /^a@example.com: accepted by 127.0.0.1:\d+ \(250 Ok /);

  const mixed = await send("SMTP_CA_FILE", "gone@example.com", "b@example.com");
  assert.equal(mixed.code, 1);
  assert.match(mixed.stderr, /^gone@example.com: not sent.*No such user/);
  assert.deepEqual(
    smtp.messages.flatMap(({ envelope }) => envelope.to),
    ["a@example.com", "b@example.com"],
  );
});

test("send-test --action shows the answer, and leaves no incident open at a pager", async (t) => {
  const [pager, slack] = await Promise.all([startProvider(t, "pagerduty"), startProvider(t, "slack")]);
  slack.answer = [404, `no ${SECRET} here`];
  const tests = [{ name: "shop", checks: [{ type: "succeed" }] }];
  const { path } = configDir({ tests, actions: [pager.action, slack.action] });
  const send = (name) => runCli(["send-test", "--config", path, "--action", name], { env: { SMTP_URL: "broken" } });
  const [taken, refused, unknown] = await Promise.all(["pagerduty", "slack", "nobody"].map(send));

  assert.deepEqual([taken.code, refused.code, unknown.code], [0, 1, 2]);
  assert.match(taken.stdout, /^pagerduty: accepted \(\S+ answered 202/);
  assert.match(pager.shown[0].text, /^\[TEST\]/);
  assert.deepEqual([pager.shown[0].look, pager.shown.length, pager.open.size], ["info", 2, 0]);
  assert.match(refused.stderr, /^slack: not sent. \S+ answered 404 Not Found: no \[redacted\] here/);
  assert.match(unknown.stderr, /choose from pagerduty, slack/);
});

test("send-test without mail settings says which to give", async () => {
  const { code, stderr } = await runCli(["send-test", "a@example.com"]);
  assert.equal(code, 2);
  assert.match(stderr, /SMTP_URL and MAIL_FROM.*--secrets/);
});
