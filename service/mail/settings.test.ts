import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { scratchDir } from "../../test/support/basics.ts";
import { redact } from "../base/redact.ts";
import { readImapSettings } from "./imap/settings.ts";
import { readMailSettings } from "./settings.ts";

const FILES = {
  "SES_USERNAME.secret": "AKIAEXAMPLE",
  "SES_PASSWORD.secret": "BH+jb/Mzper5",
  SES_REGION: "eu-west-1",
  SES_SMTP_HOST: "email-smtp.eu-west-1.amazonaws.com",
  SES_SMTP_PORT: "587",
  MAIL_FROM: "Watchpost <alerts@staging.example.com>",
};
const CREDENTIALS = { user: "AKIAEXAMPLE", pass: "BH+jb/Mzper5" };

function secrets(changes = {}, save = (value) => value) {
  const files = Object.entries({ ...FILES, ...changes }).filter(([, value]) => value !== undefined);
  return scratchDir(Object.fromEntries(files.map(([name, value]) => [`aws/${name}`, save(value)])));
}
const fromSecrets = (secretsDir, env = {}) => readMailSettings({ secretsDir, env });
const fromUrl = (SMTP_URL, env = {}) => readMailSettings({ env: { SMTP_URL, MAIL_FROM: "a@example.com", ...env } });

test("nothing set means no mail", async () => {
  assert.equal(await readMailSettings({ env: { SMTP_URL: "" } }), undefined);
});

test("--secrets needs no further setting", async () => {
  const { ehloName, ...settings } = await fromSecrets(secrets({ SES_CONFIGURATION_SET: "staging" }));
  assert.deepEqual(settings, {
    host: "email-smtp.eu-west-1.amazonaws.com",
    port: 587,
    tls: "required",
    ca: undefined,
    credentials: CREDENTIALS,
    from: { name: "Watchpost", address: "alerts@staging.example.com" },
    perSecond: 1,
    configurationSet: "staging",
  });
  assert.match(ehloName, /^(?!localhost).+\./);
  assert.equal(redact(CREDENTIALS.pass), "[redacted]");
});

test("secret files read the same however they were saved or mounted", async () => {
  const clean = await fromSecrets(secrets());
  const utf16 = (value) => Buffer.from(`\uFEFF${value}\r\n`, "utf16le");
  for (const save of [(v) => `${v}\n`, (v) => `\uFEFF${v}\r\n`, utf16, (v) => utf16(v).swap16()]) {
    assert.deepEqual(await fromSecrets(secrets({}, save)), clean);
  }
  assert.deepEqual(await fromSecrets(join(secrets(), "aws")), clean);
  assert.deepEqual(await fromSecrets(secrets({ SES_SMTP_HOST: undefined, SES_SMTP_PORT: undefined })), clean);
});

test("the variables win over --secrets, whose credentials stay unless the URL has its own", async () => {
  const moved = await fromSecrets(secrets(), { SMTP_URL: "smtp://127.0.0.1:1025", MAIL_FROM: "me@example.org" });
  assert.deepEqual(
    [moved.host, moved.port, moved.credentials, moved.from.address, moved.perSecond],
    ["127.0.0.1", 1025, CREDENTIALS, "me@example.org", undefined],
  );
  const own = await fromSecrets(secrets(), { SMTP_URL: "smtp://me%40x:p%2Fss@w0rd@[::1]", SMTP_RATE: "0.5" });
  assert.deepEqual([own.host, own.credentials, own.perSecond], ["::1", { user: "me@x", pass: "p/ss@w0rd" }, 0.5]);
});

test("TLS is required whenever credentials go beyond loopback", async () => {
  const policies = {
    "smtp://u:secret@relay.example.com": "required",
    "smtp://u:secret@10.0.0.1:25": "required",
    "smtp://u:secret@127.0.0.1.example.com": "required",
    "smtp://u:secret@localhost.example.com": "required",
    "smtp://u:secret@LOCALHOST": "offered",
    "smtp://u:secret@[::1]": "offered",
    "smtp://relay.example.com": "offered",
    "smtp://relay.example.com?requireTLS=true": "required",
    "smtp://relay.example.com?ignoreTLS=true": "off",
    "smtps://relay.example.com": "implicit",
    "smtp://relay.example.com:465": "implicit",
  };
  for (const [url, policy] of Object.entries(policies)) assert.equal((await fromUrl(url)).tls, policy, url);
  assert.equal((await fromSecrets(secrets(), { SMTP_URL: "smtp://relay.example.com" })).tls, "required");
});

const fromImapUrl = (IMAP_URL, env = {}) => readImapSettings({ IMAP_URL, ...env });
const OAUTH = {
  MAIL_OAUTH_TOKEN_URL: "https://login.example.com/token",
  MAIL_OAUTH_CLIENT_ID: "watchpost",
  MAIL_OAUTH_CLIENT_SECRET: "hunter-client",
};

test("IMAP_URL names a folder, and its login needs TLS beyond loopback", async () => {
  assert.equal(await fromImapUrl(" "), undefined);
  for (const [url, expected] of Object.entries({
    "imaps://me@x.example:secret@mail.example.com": "me@x.example on mail.example.com:993/INBOX implicit",
    "imap://u:secret@mail.example.com/Alerts/Come%20back": "u on mail.example.com:143/Alerts/Come back required",
    "imap://u:secret@[::1]/": "u on [::1]:143/INBOX offered",
  })) {
    const { name, tls } = await fromImapUrl(url);
    assert.equal(`${name} ${tls}`, expected);
  }
  assert.equal((await fromImapUrl("imap://u@mail.example.com", OAUTH)).tls, "required");
  assert.equal((await fromUrl("smtp://u@mail.example.com", OAUTH)).tls, "required");
});

test("a mistake names its file or variable, and never the password", async () => {
  const notPem = join(scratchDir({ "ca.pem": "hello" }), "ca.pem");
  const mistakes = [
    [() => fromSecrets(join(scratchDir(), "nope")), /nope is not a directory/],
    [
      () => fromSecrets(secrets({ "SES_PASSWORD.secret": undefined })),
      /aws\/SES_PASSWORD.secret is missing.*pulumi up/,
    ],
    [() => fromSecrets(secrets({ "SES_USERNAME.secret": "\n" })), /SES_USERNAME.secret is missing or empty/],
    [() => fromSecrets(secrets({ SES_SMTP_PORT: "smtp" })), /SES_SMTP_PORT does not hold a port/],
    [() => fromUrl("localhost:1025"), /SMTP_URL is not an SMTP address/],
    [() => fromUrl("smtp://u:hunter/2@relay"), /percent-encoded/],
    [() => fromUrl("smtp://u:12/hunter@relay"), /percent-encoded/],
    [() => fromUrl("smtp://u:hunter%@relay"), /%25/],
    [() => fromUrl("smtp://u@relay"), /a user and a password/],
    [() => fromImapUrl("imaps://mail.example.com"), /IMAP_URL has no login/],
    [() => fromImapUrl("imaps://u:12/hunter@mail.example.com"), /IMAP_URL is not.*percent-encoded/],
    [() => fromImapUrl("imap://u:hunter2@mail.example.com?ignoreTLS=true"), /unencrypted/],
    [() => fromUrl("smtp://u@relay", { ...OAUTH, MAIL_OAUTH_CLIENT_ID: "" }), /MAIL_OAUTH_CLIENT_ID/],
    [() => fromUrl("smtp://u@relay", { ...OAUTH, MAIL_OAUTH_CLIENT_SECRET: "" }), /MAIL_OAUTH_CLIENT_SECRET/],
    [() => fromUrl("smtp://u@relay", { ...OAUTH, MAIL_OAUTH_TOKEN_URL: "http://login.example.com" }), /https/],
    [() => fromUrl("smtp://relay?pool=true"), /unknown option/],
    [() => fromUrl("smtp://u:hunter2@relay?ignoreTLS=true"), /unencrypted/],
    [() => fromUrl("smtp://relay", { MAIL_FROM: "" }), /MAIL_FROM is not/],
    [() => fromUrl("smtp://relay", { MAIL_FROM: "alerts" }), /MAIL_FROM: "alerts" is not a mail address/],
    [() => fromUrl("smtp://relay", { SMTP_RATE: "0" }), /SMTP_RATE/],
    [() => fromUrl("smtp://relay", { SMTP_EHLO_NAME: "a b" }), /SMTP_EHLO_NAME/],
    [() => fromUrl("smtp://relay", { SMTP_CA_FILE: `${notPem}x` }), /SMTP_CA_FILE cannot be read/],
    [() => fromUrl("smtp://relay", { SMTP_CA_FILE: notPem }), /no PEM certificate/],
  ];
  for (const [read, message] of mistakes) {
    await assert.rejects(read, { name: "UserError", message });
    await assert.rejects(read, (error) => !error.message.includes("hunter"));
  }
});
