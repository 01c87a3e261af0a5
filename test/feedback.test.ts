import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { INBOUND, ses, startAws } from "./support/aws.ts";
import { scratchDir, until } from "./support/basics.ts";
import { runCli } from "./support/cli.ts";
import { startPostgres } from "./support/postgres.ts";
import { mailEnv, quickEmail, quickTest, startTarget, startWatchpost } from "./support/service.ts";
import { startSmtp } from "./support/smtp.ts";

const postgres = await startPostgres();
after(() => postgres.close());

async function startWorld(t, awsOptions) {
  const [aws, smtp, target] = await Promise.all([startAws(awsOptions), startSmtp(t), startTarget(t)]);
  t.after(() => aws.close());
  const env = { ...aws.env, ...mailEnv(smtp), DATABASE_URL: await postgres.createDatabase() };
  const mailsTo = (name, pattern = /^/) =>
    smtp.messages.filter(({ envelope, text }) => envelope.to[0].startsWith(`${name}@`) && pattern.test(text));
  const mailTo = (name, pattern) => until(`mail to ${name} with ${pattern}`, () => mailsTo(name, pattern)[0]);
  return { aws, target, env, mailsTo, mailTo };
}

const api = async (service, path) => (await fetch(`${service.url}/api/v1${path}`)).json();

test("outage, alert, bounce, suppression, fallback, reply and quiet, with a kill on the way", async (t) => {
  const { aws, target, env, mailsTo, mailTo } = await startWorld(t);
  const config = {
    tests: [quickTest(target, "shop", { remindEvery: "2s" })],
    actions: [quickEmail("oncall", { fallback: "backup" }), quickEmail("backup")],
  };
  // With the embedded database, a new process need not wait for the dead one's lease.
  delete env.DATABASE_URL;
  const first = await startWatchpost(t, { config, env });
  target.broken.add("shop");
  const alert = await mailTo("oncall", /shop is down[^]*Reply "ack"/);
  await mailTo("oncall", /still down/i);

  await first.stop("SIGKILL");
  const bounce = ses.hardBounce({ id: alert.providerId, to: "On Call <ONCALL@example.com>" });
  await aws.publish(bounce);
  await aws.publish(bounce);
  const service = await startWatchpost(t, { dir: first.dir, data: first.data, env });

  const fallback = await mailTo("backup", /"oncall" could not deliver it/);
  await mailTo("backup", /oncall@example\.com is suppressed \(it bounced: userunknown/);
  const { suppressed, bounces } = await api(service, "/suppressions/OnCall@Example.com");
  assert.deepEqual([suppressed, bounces.length], [true, 1]);
  await mailTo("backup", /still down/i);
  const sentToOncall = mailsTo("oncall").length;

  await aws.receive({ to: fallback.replyTo[0].address, from: "backup@example.com", body: "ack\r\n\r\n> shop is down" });
  const acknowledged = async () => (await api(service, "/incidents?test=shop")).items[0].acknowledgedBy;
  assert.equal(await until("the acknowledgement", acknowledged), "backup@example.com");
  await target.checked("shop", 2);
  const reminders = mailsTo("backup").length;
  await target.checked("shop", 5);
  assert.deepEqual([mailsTo("backup").length, mailsTo("oncall").length], [reminders, sentToOncall]);
  assert.equal(mailsTo("backup", /is suppressed/).length, 1);
  const [{ id }] = (await api(service, "/incidents?test=shop")).items;
  const [{ status, feedback }] = (await api(service, `/incidents/${id}`)).notifications;
  assert.deepEqual([status, ...feedback.map(({ step }) => step)], ["sent", "bounced"]);
  await until("an empty queue", async () => (await aws.depth()) === 0);
});

test("a running service", async (t) => {
  const { aws, target, env, mailsTo, mailTo } = await startWorld(t, { maxReceiveCount: 2 });
  const probe = (name, check) => ({
    name,
    every: "24h",
    offset: "0s",
    timeout: name === "swallowed" ? "3s" : "50s",
    checks: [{ type: "mail-roundtrip", ...check }],
  });
  const token = "Nightly-Backup-0123456789";
  const config = {
    tests: [
      quickTest(target, "shop", { actions: ["team"] }),
      { name: "job", checks: [{ type: "heartbeat", token, period: "1h" }] },
      probe("simulator", {}),
      probe("inbound", { to: `probe@${INBOUND}`, requireMessage: true }),
      probe("bouncing", { to: "bounce@simulator.amazonses.com" }),
      probe("swallowed", { to: `lost@${INBOUND}`, requireMessage: true }),
    ],
    actions: [
      quickEmail("team", { to: ["ana@example.com", "bo@example.com"] }),
      quickEmail("desk", { announceMail: true }),
    ],
  };
  const service = await startWatchpost(t, { config, env });
  const cli = (...args) => runCli(["suppressions", ...args, "--url", service.url]);
  const listed = (id) =>
    until("the mail in the list", async () => (await api(service, "/received")).items.find((mail) => mail.id === id));

  await t.test("stores what is behind an unreadable message, which goes to the dead-letter queue", async () => {
    const validation = "Successfully validated SNS topic for Amazon SES event publishing.";
    await aws.enqueue(["{not json", validation, ses.complaint({ to: "raw@example.com" })]);
    await until("a dead letter", async () => (await aws.deadLetters()) === 1 && (await aws.depth()) === 0);
    assert.equal((await api(service, "/suppressions/raw@example.com")).suppression.reason, "complaint");
  });

  await t.test("passes a round trip only when word of the probe comes back", async () => {
    async function outcomeOf(name, recipient, answer) {
      await fetch(`${service.url}/api/v1/tests/${name}/run`, { method: "POST" });
      const { providerId, envelope, subject } = await mailTo(recipient);
      await answer({ id: providerId, to: envelope.to[0], subject });
      return until(`a result of ${name}`, async () => (await api(service, `/tests/${name}`)).lastResult);
    }
    const [simulator, inbound, bouncing, swallowed] = await Promise.all([
      outcomeOf("simulator", "success", (mail) => aws.publish(ses.delivery(mail))),
      outcomeOf("inbound", "probe", (mail) => aws.receive(mail)),
      outcomeOf("bouncing", "bounce", (mail) => aws.publish(ses.hardBounce(mail))),
      outcomeOf("swallowed", "lost", (mail) => aws.publish(ses.delivery(mail))),
    ]);
    assert.deepEqual([simulator.status, inbound.status], ["pass", "pass"]);
    assert.match(bouncing.message, /the probe was bounced: userunknown/);
    assert.match(swallowed.message, /timed out .* while waiting for the probe to come back/);
  });

  await t.test("counts a mail to a heartbeat's address, and does not show its token", async () => {
    const mail = await listed(
      await aws.receive({ to: `ping+${token}@${INBOUND}`, headers: ["Auto-Submitted: auto-generated"] }),
    );
    assert.deepEqual([mail.outcome, mail.to, mail.downloadable], ["counted as a ping", [`ping+…@${INBOUND}`], false]);
    assert.match((await listed(await aws.receive({ to: `ping+wrong@${INBOUND}` }))).outcome, /no heartbeat/);
  });

  await t.test("lists, announces and hands out other mail", async () => {
    const id = await aws.receive({
      to: `hello@${INBOUND}`,
      subject: "Invoice",
      body: "<b>Pay</b>",
      verdicts: { spf: "GRAY" },
    });
    assert.equal((await listed(id)).verdicts.spf, "GRAY");
    const { subject, text } = await mailTo("desk");
    assert.equal(subject, "Mail from ana@example.com: Invoice");
    assert.match(text, /\n\nReceived: .*\s*$/, "it is no outage, and asks for no ack");
    const download = await fetch(`${service.url}/api/v1/received/${id}/raw`);
    assert.match(download.headers.get("content-disposition"), /^attachment/);
    assert.match(await download.text(), /Subject: Invoice\r\n\r\n<b>Pay<\/b>$/);
    const { paths } = await api(service, "/openapi.json");
    assert.ok(paths["/received/{id}/raw"].get.responses[200].content[download.headers.get("content-type")]);
    await until("the announcement to close", async () =>
      (await api(service, "/incidents?state=open")).items.every(({ test }) => !test.includes(id)),
    );
    assert.equal(mailsTo("desk").length, 1);
  });

  await t.test("refuses an unsigned message although no topic is set", async () => {
    const body = JSON.stringify({
      Type: "Notification",
      Message: JSON.stringify(ses.hardBounce({ to: "bo@example.com" })),
    });
    assert.equal((await fetch(`${service.url}/sns`, { method: "POST", body })).status, 403);
    assert.equal((await api(service, "/suppressions/bo@example.com")).suppressed, false);
  });

  await t.test("imports what it can, names the rest, and exports it again", async () => {
    const many = Array.from({ length: 1500 }, (_, n) => `user${n}@example.org;`);
    const dir = scratchDir({
      "in.csv": ["Do not mail", "", "E-Mail;Note", "x@example.org;=1+1", "oops;", ...many].join("\r\n"),
    });
    const imported = await cli("import", join(dir, "in.csv"));
    assert.deepEqual([imported.code, imported.stdout], [2, "Suppressed 1501 addresses.\n"]);
    assert.match(imported.stderr, /line 5: "oops" is not a mail address/);
    await cli("export", join(dir, "out.csv"));
    assert.match(readFileSync(join(dir, "out.csv"), "utf8"), /user1499@[^]*\nx@example.org,manual,'=1\+1,/);
  });

  await t.test("says so when SES's own list cannot be changed", async () => {
    const { code, stdout } = await cli("remove", "X@example.org");
    assert.match(stdout, /x@example.org is no longer on Watchpost's list. SES's own suppression list was not changed/);
    assert.deepEqual([code, (await api(service, "/suppressions/x@example.org")).suppressed], [0, false]);
  });

  await t.test("keeps to the list, and alerts the others, while the database is down", async () => {
    await cli("add", "Ana <ANA@example.com>");
    await mailTo("bo", /ana@example\.com is suppressed/);
    await postgres.stop();
    target.broken.add("shop");
    await mailTo("bo", /shop is down/);
    await service.prints(/Not delivered, and refused: ana@example.com is suppressed/);
    assert.deepEqual(mailsTo("ana"), []);
  });
});
