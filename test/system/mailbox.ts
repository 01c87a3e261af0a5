// Bounces, replies and probes through a real Postfix and a real Dovecot.
import assert from "node:assert/strict";
import { createServer } from "node:http";
import { test } from "node:test";
import { createTransport } from "nodemailer";
import PostalMime from "postal-mime";
import { DAY, MINUTE } from "../../service/base/duration.ts";
import { createLogger } from "../../service/base/log.ts";
import { diagnoseMailbox } from "../../service/doctor/mailbox.ts";
import { MailboxReader } from "../../service/feedback/mailbox.ts";
import { readImapSettings } from "../../service/mail/imap/settings.ts";
import { withDeadline } from "../../service/net/deadline.ts";
import { Database } from "../../service/store/database.ts";
import { migrate } from "../../service/store/migrate.ts";
import { freePort, listen, needs, until } from "../support/basics.ts";
import { PASSWORD, SENDER, startDovecot, startPostfix } from "../support/mail-servers.ts";
import { startPostgres } from "../support/postgres.ts";
import { quickEmail, quickTest, startTarget, startWatchpost } from "../support/service.ts";

const asRoot = process.getuid() === 0 ? {} : { skip: "Postfix and Dovecot start only as root" };
const SERVERS = { ...asRoot, ...needs("dovecot"), ...needs("postfix") };

async function startDatabase(t) {
  const postgres = await startPostgres();
  const database = new Database({ connectionString: await postgres.createDatabase() });
  t.after(() => database.close().then(postgres.close));
  await migrate(database);
  return database;
}

const note = (subject, body = "Hello") => `From: ana@example.org\r\nSubject: ${subject}\r\n\r\n${body}\r\n`;

test("a late bounce takes the fallback, a reply acknowledges, and a probe comes back", SERVERS, async (t) => {
  const dovecot = await startDovecot(t);
  const [sender, backup] = [dovecot.user("watchpost"), dovecot.user("backup")];
  const postfix = await startPostfix(t, dovecot, ["watchpost", "backup"]);
  const target = await startTarget(t);
  const probe = (name, keys) => ({ name, every: "1h", timeout: "1m", checks: [{ type: "mail-roundtrip", ...keys }] });
  const service = await startWatchpost(t, {
    config: {
      tests: [
        quickTest(target, "shop", { actions: ["gone"] }),
        quickTest(target, "blog", { actions: ["team"] }),
        probe("to-ourselves"),
        probe("to-nobody", { to: "nobody@example.com" }),
      ],
      actions: [
        quickEmail("gone", { fallback: "backup" }),
        quickEmail("team", { fallback: "backup" }),
        quickEmail("backup"),
      ],
    },
    env: { SMTP_URL: postfix.url, MAIL_FROM: SENDER, IMAP_URL: sender.url, IMAP_CA_FILE: dovecot.caFile },
  });
  const api = async (path, method = "GET") => (await fetch(`${service.url}/api/v1/${path}`, { method })).text();
  const shows = async (path, pattern) => {
    let last;
    await until(
      () => `${pattern} in ${last}`,
      async () => pattern.test((last = await api(path))),
    );
  };
  const alertOn = (name) =>
    until(`the fallback's alert on ${name}`, async () => {
      const mails = await Promise.all(backup.messages().map((raw) => PostalMime.parse(raw)));
      return mails.find(({ text }) => new RegExp(`\\b${name}\\b`).test(text) && /Reply "ack"/.test(text));
    });

  target.broken.add("shop");
  const alert = await alertOn("shop");
  assert.match(await api("suppressions/gone@example.com"), /"suppressed":true/);

  // The bounce of an alias names the address behind it.
  target.broken.add("blog");
  await alertOn("blog");
  assert.match(await api("suppressions/team@example.com"), /"suppressed":false/);

  const mailProgram = createTransport({ host: "127.0.0.1", port: postfix.port });
  const reply = (from) => mailProgram.sendMail({ from, to: SENDER, inReplyTo: alert.messageId, text: "ack" });
  await reply("stranger@example.org");
  await shows("received", /the alert did not go to its sender/);
  await reply("backup@example.com");
  await shows("received", /acknowledged [^"]*shop/);

  await Promise.all(["to-ourselves", "to-nobody"].map((name) => api(`tests/${name}/run`, "POST")));
  await shows("tests/to-ourselves", /"pass"/);
  await shows("tests/to-nobody", /the probe was bounced: userunknown/);
  assert.match(await api("suppressions/nobody@example.com"), /"suppressed":false/);
  assert.deepEqual(
    sender.files().filter((file) => !/^new\/[^:]+$/.test(file)),
    [],
  );
});

test("the reader", SERVERS, async (t) => {
  const [dovecot, database] = await Promise.all([startDovecot(t), startDatabase(t)]);

  /** A replica, stepped by hand. Its intake notes each subject in `taken`. */
  async function readerOf(t, IMAP_URL, taken = []) {
    const troubles = new Map();
    const engine = {
      raise: ({ name, message }) => troubles.set(name, message),
      resolve: (name) => troubles.delete(name),
    };
    const intake = { takeMail: async ({ listing }) => void taken.push(listing) };
    const imap = await readImapSettings({ IMAP_URL, IMAP_CA_FILE: dovecot.caFile });
    const reader = new MailboxReader({ imap, database, intake, engine, log: createLogger({ level: "error" }) });
    t.after(() => reader.stop());
    const catchUp = async () => {
      while ((await reader.step()) === 0);
      return taken.map(({ subject }) => subject);
    };
    return { reader, imap, engine, intake, troubles, taken, catchUp };
  }

  await t.test("leaves old mail alone, and takes each new message once among replicas and restarts", async (t) => {
    const box = dovecot.user("busy");
    for (const days of [900, 2, 0.1]) box.deliver(note("old"), new Date(Date.now() - days * DAY));
    const subjects = Array.from({ length: 120 }, (_, n) => `new ${n}`);
    for (const subject of subjects) box.deliver(note(subject));
    const [before, taken] = [box.files(), []];
    const replicas = [await readerOf(t, box.url, taken), await readerOf(t, box.url, taken)];
    await Promise.all(replicas.map(({ catchUp }) => catchUp()));
    assert.deepEqual((await replicas[0].catchUp()).sort(), subjects.sort());
    assert.deepEqual(box.files(), before);

    box.deliver(note("huge", `${"x".repeat(70)}\r\n`.repeat(300_000)));
    assert.deepEqual(await (await readerOf(t, box.url)).catchUp(), ["huge"]);
  });

  await t.test("starts over when the server numbers anew, and knows a message again", async (t) => {
    const box = dovecot.user("moved");
    box.deliver(note("first"));
    const { catchUp, taken } = await readerOf(t, box.url);
    await catchUp();
    dovecot.doveadm("mailbox", "update", "-u", "moved", "--uid-validity", "7", "INBOX");
    box.deliver(note("second"));
    await until("the second message", async () => (await catchUp()).includes("second"));
    assert.deepEqual(
      taken.map(({ subject }) => subject),
      ["first", "first", "second"],
    );
    assert.equal(taken[0].id, taken[1].id);
  });

  await t.test("loses nothing while the database is down, and does not blame the mailbox", async (t) => {
    const box = dovecot.user("patient");
    box.deliver(note("kept"));
    const { reader, engine, intake, troubles, catchUp } = await readerOf(t, box.url);
    const refuse = () => Promise.reject(new Error((engine.unready = "the database is down")));
    t.mock.method(intake, "takeMail", refuse, { times: 1 });
    assert.deepEqual(await catchUp(), []);
    await reader.step();
    assert.equal(troubles.size, 0);
    engine.unready = undefined;
    assert.deepEqual(await catchUp(), ["kept"]);
  });

  await t.test("reports a wrong password at the second refusal, and then asks seldom", async (t) => {
    const { reader, imap, troubles } = await readerOf(t, dovecot.user("locked").url.replace(PASSWORD, "wrong-one"));
    await reader.step();
    assert.equal(troubles.size, 0);
    assert.equal(await reader.step(), 5 * MINUTE);
    assert.match(troubles.get("watchpost:mailbox"), /the login was refused.*check the user and password/);
    imap.credentials.pass = PASSWORD;
    await reader.step();
    assert.equal(troubles.size, 0);
  });

  await t.test("reports a server that stays away after two minutes", async (t) => {
    const { reader, troubles } = await readerOf(t, `imap://away:${PASSWORD}@127.0.0.1:${await freePort()}`);
    await reader.step();
    await reader.step();
    assert.equal(troubles.size, 0);
    const later = database.clock.monotonic() + 2 * MINUTE;
    t.mock.method(database.clock, "monotonic", () => later);
    await reader.step();
    assert.match(troubles.get("watchpost:mailbox"), /connection refused/);
  });
});

test("the doctor says what keeps a mailbox from being read", SERVERS, async (t) => {
  const tokens = ["dummy-revoked-token", "dummy-good-token"];
  const authority = createServer((request, response) => {
    response.setHeader("content-type", "application/json");
    if (request.url === "/token")
      response.end(JSON.stringify({ access_token: tokens.shift(), token_type: "Bearer", expires_in: 3600 }));
    else if (request.url.endsWith("=dummy-good-token")) response.end('{"email":"ana"}');
    else response.writeHead(401).end("{}");
  });
  const authorityUrl = `http://127.0.0.1:${await listen(t, authority)}`;
  const dovecot = await startDovecot(t, { tokenInfo: `${authorityUrl}/info?token=` });
  const plain = await startDovecot(t, { tls: false });
  for (const server of [dovecot, plain]) server.user("ana");
  const at = (port) => `ana:${PASSWORD}@127.0.0.1:${port}`;
  const oauth = {
    MAIL_OAUTH_TOKEN_URL: `${authorityUrl}/token`,
    MAIL_OAUTH_CLIENT_ID: "watchpost",
    MAIL_OAUTH_CLIENT_SECRET: "dummy-client-secret",
  };
  for (const [IMAP_URL, expected, more] of [
    [`imaps://${at(dovecot.tlsPort)}`, /^ok .*INBOX can be read, over TLS/],
    [`imap://${at(dovecot.port)}`, /^ok .*over TLS/],
    [`imap://${at(plain.port)}`, /^ok .*without TLS/],
    [`imap://${at(plain.port)}?requireTLS=true`, /^fail .*offers no TLS, so the login was not sent/],
    [`imaps://${at(dovecot.port)}`, /^fail .*does not start with TLS/],
    [`imap://${at(dovecot.port)}`, /^fail .*certificate is not trusted.*IMAP_CA_FILE/, { IMAP_CA_FILE: "" }],
    [`imap://${at(dovecot.port)}/Bounces`, /^fail .*there is no folder Bounces/],
    [`imap://ana@127.0.0.1:${dovecot.port}`, /^fail .*login was refused.*OAuth client/, oauth],
    [`imap://ana@127.0.0.1:${dovecot.port}`, /^ok /, oauth],
    [`imap://ana@127.0.0.1:${plain.port}`, /^fail .*offers no OAuth login/, oauth],
  ]) {
    const env = { IMAP_URL, IMAP_CA_FILE: dovecot.caFile, ...more };
    const [{ status, message, fix }] = await withDeadline(MINUTE, (scope) => diagnoseMailbox({ env }, scope));
    assert.match(`${status} ${message} | ${fix}`, expected);
  }
});
