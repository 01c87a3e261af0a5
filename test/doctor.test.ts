import assert from "node:assert/strict";
import { chmodSync, cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:https";
import { join } from "node:path";
import { after, test } from "node:test";
import { CreateQueueCommand, GetQueueAttributesCommand, SendMessageCommand, SQSClient } from "@aws-sdk/client-sqs";
import { buildApp } from "fauxqs";
import { diagnose } from "../service/doctor/diagnose.ts";
import { dnsServer } from "../service/net/dns-server.ts";
import { Database } from "../service/store/database.ts";
import { addSuppressions } from "../service/store/feedback/suppressions.ts";
import { migrate } from "../service/store/migrate.ts";
import { freePort, listen, scratchDir, until } from "./support/basics.ts";
import { localCertificate } from "./support/certificates.ts";
import { runCli } from "./support/cli.ts";
import { queryOnce, startPostgres } from "./support/postgres.ts";
import { SECRET, startProvider } from "./support/providers.ts";
import { runPulumi } from "./support/pulumi.ts";
import { configDir, mailEnv, quickEmail, startWatchpost } from "./support/service.ts";
import { HEALTHY_ACCOUNT, startSesAccount } from "./support/ses-account.ts";
import { startSmtp } from "./support/smtp.ts";
import { startScriptedSsh } from "./support/ssh.ts";
import { startZoneServer, zoneOf } from "./support/zone-server.ts";

process.env.AWS_EC2_METADATA_DISABLED = "true";
const [stack, postgres] = await Promise.all([
  runPulumi({ config: { alarmEmails: "admin@example.net" } }),
  startPostgres(),
]);
after(() => postgres.close());
const zone = await startZoneServer({ after }, zoneOf(stack));
const config = configDir({
  tests: [{ name: "shop", checks: [{ type: "succeed" }], actions: ["oncall"] }],
  actions: [quickEmail("oncall", { to: ["Ops <Ops@example.net>", "boss@example.org"] })],
});

/** The stack's own files, with its hosts replaced by servers on loopback. */
async function deployment(t) {
  const secretsDir = scratchDir();
  cpSync(stack.secretsDir, secretsDir, { recursive: true });
  const pathOf = (name) => join(secretsDir, "aws", name);
  const write = (name, value) => writeFileSync(pathOf(name), value, { mode: 0o600 });
  const [user, pass] = ["SES_USERNAME.secret", "SES_PASSWORD.secret"].map((name) => readFileSync(pathOf(name), "utf8"));
  const smtp = await startSmtp(t, { credentials: { user, pass } });
  const ses = await startSesAccount(t);
  ses.verified[stack.outputs.domain] = true;
  ses.subscriptions["admin@example.net"] = "arn:aws:sns:confirmed";
  write("SES_SMTP_HOST", "127.0.0.1");
  write("SES_SMTP_PORT", String(smtp.port));
  write("READER_ACCESS_KEY_ID.secret", "AKIAREADER");
  write("READER_SECRET_ACCESS_KEY.secret", "dummy-reader-key");
  rmSync(pathOf("SQS_QUEUE_URL"), { force: true });
  return { smtp, ses, pass, pathOf, write, secretsDir, env: { AWS_ENDPOINT_URL: ses.url } };
}

/** The findings as lines. */
async function doctor(options) {
  const usual = {
    configDir: config.path,
    dataDir: scratchDir(),
    resolver: dnsServer.parse(zone.address),
    timeoutMs: 60_000,
    env: {},
  };
  const findings = await diagnose({ ...usual, ...options });
  for (const { status, fix } of findings) assert.equal(Boolean(fix), status === "fail" || status === "warn");
  return findings.map(({ status, topic, message, fix = "" }) => `${status} ${topic}: ${message} | ${fix}`).join("\n");
}

test("what the stack wrote and published passes the doctor and both checks, and no mail is sent", async (t) => {
  const { smtp, ses, secretsDir, env } = await deployment(t);
  const where = ["--secrets", secretsDir, "--config", config.path, "--data", scratchDir(), "--resolver", zone.address];
  const { code, stdout } = await runCli(["doctor", ...where, "--json"], { env });
  const topicsThat = (wanted) => JSON.parse(stdout).flatMap(({ status, topic }) => (status === wanted ? topic : []));
  assert.equal(code, 0, stdout);
  assert.equal(
    topicsThat("ok").join(" "),
    "secrets config dkim spf mail-from dmarc smtp reputation sandbox quota identity ses-suppressed alarms action",
  );
  assert.equal(topicsThat("skipped").join(" "), "queue database service outbox suppressed");
  assert.deepEqual([smtp.logins.length, smtp.messages.length], [1, 0]);
  assert.deepEqual(
    new Set(ses.calls.map(({ method, key }) => `${method} ${key}`)),
    new Set(["GET AKIAREADER", "POST AKIAREADER"]),
  );

  const checks = [{ type: "mail-auth", resolver: zone.address }, { type: "ses-account" }];
  const { path } = configDir({ tests: [{ name: "mail-path", timeout: "1m", checks }] });
  assert.match((await runCli(["check", "--config", path, "--secrets", secretsDir], { env })).stdout, /^ok +mail-path/);
});

test("a failure has its fix on the next line, shows no secret, and exits with 1", async (t) => {
  const { smtp, secretsDir, env, pass } = await deployment(t);
  smtp.reply = (step) => step === "auth" && `535 ${pass} is wrong`;
  const { code, stdout } = await runCli(["doctor", "--secrets", secretsDir, "--resolver", zone.address], {
    env,
    cwd: scratchDir(),
  });
  assert.match(
    stdout,
    /^FAIL +smtp +\S+ refused the login with "535 \[redacted\] is wrong"\n +fix: check the SMTP user/m,
  );
  assert.equal(code, 1);
  assert.equal((await runCli(["doctor", "--resolver", "127.0.0.1:0"])).code, 2);
});

test("the DKIM zone is SES's to say, and an alarm subscription that has lapsed is found", async (t) => {
  const { ses, write, ...options } = await deployment(t);
  ses.signingZone = "cell-2.dkim.us-east-1.amazonses.com";
  ses.subscriptions["new@example.net"] = "PendingConfirmation";
  write("ALARM_EMAILS", "admin@example.net,new@example.net,lapsed@example.net");
  const findings = await doctor(options);
  assert.match(findings, /^fail dkim: .* \| pulumi config set dkimZone cell-2.dkim.us-east-1.amazonses.com/m);
  assert.doesNotMatch(findings, /^ok dkim/m);
  assert.match(findings, /^warn alarms: new@.*\nfail alarms: lapsed@.* \| run `pulumi up --refresh`/m);
});

test("faults in the secret files are findings, and the rest is still looked at", async (t) => {
  const { pathOf, write, ...options } = await deployment(t);
  chmodSync(pathOf("SES_PASSWORD.secret"), 0o644);
  write("SES_SECRET_ACCESS_KEY.secret", "another-key");
  write("MAIL_FROM", "alerts@elsewhere.test");
  const mixedUp = await doctor(options);
  assert.match(mixedUp, /^warn secrets: every user may read 1 .* \| chmod 600 \S+SES_PASSWORD.secret$/m);
  assert.match(mixedUp, /^fail secrets: \S+ is not the SMTP password of the sender's key/m);
  assert.match(mixedUp, /^fail sender: the stack may not send as alerts@elsewhere.test/m);

  write("MAIL_FROM", stack.outputs.fromAddress);
  rmSync(pathOf("SES_PASSWORD.secret"));
  const missing = await doctor(options);
  assert.match(missing, /^fail secrets: \S+SES_PASSWORD.secret is missing or empty \| `pulumi up` writes it/m);
  assert.match(missing, /^skipped smtp/m);
  assert.match(missing, /^ok dkim/m);
  assert.equal((await doctor({ secretsDir: pathOf("nowhere") })).match(/^fail/gm).length, 1);
});

test("SES's view of the sender and of each recipient is asked for", async (t) => {
  const { ses, secretsDir, env } = await deployment(t);
  ses.account = { ...HEALTHY_ACCOUNT, ProductionAccessEnabled: false };
  ses.verified = { [stack.outputs.domain]: false, "example.net": true };
  ses.suppressed = { "Ops@example.net": "BOUNCE" };
  const report = await doctor({ secretsDir, env });
  assert.match(report, /^warn sandbox: the account is in the sandbox/m);
  assert.deepEqual(report.match(/^fail[^|]*(?= \|)/gm), [
    "fail identity: SES has not verified staging.example.com in us-east-1",
    "fail sandbox: boss@example.org is not verified, so SES refuses it",
    "fail ses-suppressed: SES drops mail to Ops@example.net, after a bounce",
  ]);
  ses.error = [403, "AccessDeniedException"];
  assert.match(await doctor({ secretsDir, env }), /^skipped ses: this AWS key may not ses:GetAccount/m);
});

test("a sender that uses only the SES API is diagnosed without SMTP", async (t) => {
  const { url } = await startSesAccount(t);
  const keys = { READER_ACCESS_KEY_ID: "AKIAREADER", READER_SECRET_ACCESS_KEY: "dummy-reader-key" };
  const env = { ...keys, AWS_ENDPOINT_URL: url, AWS_REGION: "eu-west-1", MAIL_FROM: "alerts@api.test" };
  const tests = [{ name: "shop", checks: [{ type: "succeed" }], actions: ["oncall"] }];
  const report = await doctor({
    env,
    configDir: configDir({ tests, actions: [quickEmail("oncall", { type: "ses2" })] }).path,
  });
  assert.deepEqual(report.match(/^fail \S+/gm), ["fail dmarc:", "fail identity:"]);
  assert.match(report, /^skipped smtp: no action sends through SMTP/m);
});

test("the queue and its dead letters are counted, and nothing is taken from them", async (t) => {
  const app = buildApp({ logger: false });
  const endpoint = await app.listen({ port: 0, host: "127.0.0.1" });
  t.after(() => app.close());
  const credentials = { accessKeyId: "AKIAREADER", secretAccessKey: "dummy-reader-key" };
  const sqs = new SQSClient({ region: "us-east-1", endpoint, credentials });
  t.after(() => sqs.destroy());
  const create = async (QueueName, Attributes) => {
    const { QueueUrl } = await sqs.send(new CreateQueueCommand({ QueueName, Attributes }));
    return endpoint + new URL(QueueUrl).pathname;
  };
  const attributes = async (QueueUrl) =>
    (await sqs.send(new GetQueueAttributesCommand({ QueueUrl, AttributeNames: ["All"] }))).Attributes;
  const dead = await create("events-dead");
  const RedrivePolicy = JSON.stringify({ deadLetterTargetArn: (await attributes(dead)).QueueArn, maxReceiveCount: 1 });
  const queue = await create("events", { RedrivePolicy });
  const keys = { READER_ACCESS_KEY_ID: credentials.accessKeyId, READER_SECRET_ACCESS_KEY: credentials.secretAccessKey };
  const lookAt = (SQS_QUEUE_URL) =>
    doctor({ env: { ...keys, AWS_REGION: "us-east-1", AWS_ENDPOINT_URL: endpoint, SQS_QUEUE_URL } });

  assert.match(await lookAt(queue), /^ok queue: .*\nok dead-letters: events-dead is empty/m);
  for (const QueueUrl of [dead, ...Array(11).fill(queue)])
    await sqs.send(new SendMessageCommand({ QueueUrl, MessageBody: "{}" }));
  assert.match(await lookAt(queue), /^warn queue: 11 events wait.*\nwarn dead-letters: events-dead holds 1 /m);
  assert.equal((await attributes(queue)).ApproximateNumberOfMessages, "11");
  assert.match(await lookAt(`${queue}-gone`), /^fail queue: \S+ does not exist/m);
});

test("a plain SMTP server is diagnosed without AWS, and a silent one within the time limit", async (t) => {
  const smtp = await startSmtp(t);
  const report = await doctor({ env: mailEnv(smtp) });
  assert.doesNotMatch(report, /^fail/m);
  for (const line of ["ok smtp", "warn spf", "warn dmarc", "skipped dkim", "skipped ses"])
    assert.ok(report.includes(line), line);
  const withLogin = { ...mailEnv(smtp), SMTP_URL: smtp.url.replace("//", "//user:long-password@") };
  assert.match(await doctor({ env: withLogin }), /^warn smtp: \S+ offers no login/m);
  smtp.reply = () => "hang";
  assert.match(await doctor({ env: mailEnv(smtp), timeoutMs: 300 }), /^fail smtp: timed out after 300ms/m);
  assert.match(await doctor({}), /^fail smtp: no mail server is set/m);
});

test("every action has a line and gets nothing, and routes with one way out are warned of", async (t) => {
  const [slack, smtp, ssh] = await Promise.all([startProvider(t, "slack"), startSmtp(t), startScriptedSsh(t, {})]);
  const closed = `127.0.0.1:${await freePort()}`;
  const untrusted = `https://127.0.0.1:${await listen(t, createServer(localCertificate()))}`;
  const tests = [{ name: "shop", checks: [{ type: "succeed" }] }];
  const lookAt = (actions, env = mailEnv(smtp)) => doctor({ env, configDir: configDir({ tests, actions }).path });
  const quiet = [
    { name: "journal", type: "log" },
    { name: "restart", type: "ssh", ...ssh.login, commands: "reboot" },
  ];

  const report = await lookAt([
    slack.action,
    { name: "hook", type: "webhook", url: `http://${closed}/${SECRET}/{{ state }}` },
    { name: "pager", type: "pagerduty", url: untrusted, routingKey: SECRET },
    quickEmail(),
    ...quiet,
  ]);
  assert.equal(
    report
      .match(/^\w+ action: \w+/gm)
      .join()
      .replaceAll(" action:", ""),
    "ok slack,fail hook,fail pager,ok oncall,ok journal,ok restart",
  );
  assert.match(report, /^fail action: hook \(webhook\): .*refused.*\nfail action: pager .*certificate/m);
  assert.match(report, /^ok routes: alerts have 4 ways out/m);
  assert.ok(!report.includes(SECRET));
  assert.deepEqual([slack.requests, smtp.messages, ssh.commands], [0, [], []]);

  const onlyMail = await lookAt([quickEmail(), quickEmail("boss"), ...quiet], mailEnv({ url: `smtp://${closed}` }));
  assert.match(onlyMail, /^fail action: boss \(email\)/m);
  assert.match(onlyMail, /^warn routes: all routes share one transport, smtp;/m);
  const onlySlack = await lookAt([slack.action, { ...slack.action, name: "other", url: `${slack.origin}/other` }]);
  assert.match(onlySlack, /^warn routes: all routes share one transport, 127/m);
  const unresolved = { name: "pager", type: "pagerduty", routingKey: "dummy-key", url: slack.origin, on: ["failure"] };
  assert.match(await lookAt([unresolved]), /^warn action: pager .*its incidents stay open/m);
  assert.match(await lookAt(quiet), /^fail routes: no alert can reach a person: the actions only write/m);
});

test("a test that alerts nobody fails, and so does a config in which no alert can reach a person", async (t) => {
  const { action: slack } = await startProvider(t, "slack");
  const journal = { name: "journal", type: "log" };
  const spare = { ...slack, selfAlerts: false };
  const fine = { name: "fine", actions: "slack" };
  for (const [tests, actions, expected] of [
    [[{ name: "shop" }], [], /^fail config: nobody hears of a failure of shop .*\nfail routes: .*has no action/],
    [[fine, { name: "shop" }], [slack], /^fail config: nobody hears of a failure of shop \|.*\nwarn routes/],
    [[fine], [{ ...slack, on: ["recovery"] }], /^fail config: .* of fine .*\nfail routes/],
    [[{ name: "shop", actions: "journal" }], [journal, spare], /^warn config.*\nfail routes: .*no test uses/],
    [[fine, { name: "shop", actions: "journal" }], [slack, journal], /^warn config: a failure of shop .*\nwarn routes/],
    [[fine, { name: "shop", enabled: false }], [slack], /^ok config.*\nwarn routes/],
  ]) {
    const { path } = configDir({ tests: tests.map((one) => ({ ...one, checks: [{ type: "succeed" }] })), actions });
    assert.match((await doctor({ configDir: path })).match(/^\w+ (config|routes):.*/gm).join("\n"), expected);
  }
});

test("the database is read and never migrated", async () => {
  const databaseUrl = await postgres.createDatabase();
  const sql = (text) => queryOnce(databaseUrl, text);
  assert.match(await doctor({ databaseUrl }), /^ok database: .* from 0 to \d+.*\nskipped service/m);
  assert.deepEqual(await sql("SELECT FROM pg_tables WHERE schemaname = 'public'"), []);

  const database = new Database({ connectionString: databaseUrl });
  await migrate(database);
  const entry = { address: "ops@example.net", reason: "bounce", detail: "550 no such user", since: Date.now() };
  await database.transaction((transaction) => addSuppressions(transaction, [entry]));
  await database.close();
  const report = await doctor({ databaseUrl });
  assert.match(report, /^warn service: no replica/m);
  assert.match(report, /^fail suppressed: ops@example.net gets no alerts \(bounce: 550 no such user\)/m);

  await sql("INSERT INTO watchpost_migrations VALUES (999, now())");
  assert.match(await doctor({ databaseUrl }), /^fail database: it has schema 999/m);
  const readOnly = `${databaseUrl}?options=-c%20default_transaction_read_only%3Don`;
  assert.match(await doctor({ databaseUrl: readOnly }), /^fail database: it is read-only/m);
  assert.match(
    await doctor({ databaseUrl: databaseUrl.replace("@", "x@") }),
    /^fail database: .* \| correct the user/m,
  );
  const closed = databaseUrl.replace(`:${postgres.port}/`, `:${await freePort()}/`);
  assert.match(await doctor({ databaseUrl: closed }), /^fail database: .* \| start the server/m);
});

test("a running service is found by its data directory, with the alerts that it cannot send", async (t) => {
  const replies = { "oncall@example.com": "451 4.7.1 greylisted", "typo@example.com": "550 5.1.1 User unknown" };
  const smtp = await startSmtp(t, { reply: (step, { to }) => step === "rcpt" && replies[to] });
  const checks = [{ type: "mail-auth", resolver: zone.address }];
  const tests = [{ name: "mail-path", every: "1s", failAfter: 1, checks, actions: ["oncall", "typo"] }];
  const actions = [quickEmail(), quickEmail("typo")];
  const { data } = await startWatchpost(t, { config: { tests, actions }, env: mailEnv(smtp) });
  let report;
  await until(
    () => report,
    async () => (report = await doctor({ dataDir: data })).match(/^fail outbox/gm)?.length === 2,
  );
  assert.match(report, /^fail outbox: .*typo@example.com.*User unknown/m);
  assert.match(report, /^ok service: 1 replica is running/m);
  assert.match(report, /^fail outbox: alerts through oncall to oncall@example.com are held up: .*greylisted/m);
});
