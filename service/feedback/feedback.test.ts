import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { createServer } from "node:http";
import { after, beforeEach, test } from "node:test";
import { incidentOf } from "../../test/support/alerts.ts";
import { arrival, INBOUND, ses } from "../../test/support/aws.ts";
import { listen, until } from "../../test/support/basics.ts";
import { statusReport } from "../../test/support/bounces.ts";
import { noticeOf, reconcile, storeCase } from "../../test/support/cases.ts";
import { startPostgres } from "../../test/support/postgres.ts";
import { configDir, quickEmail } from "../../test/support/service.ts";
import { HOUR, MINUTE } from "../base/duration.ts";
import { createLogger } from "../base/log.ts";
import { loadConfig } from "../config/load.ts";
import { SuppressionGuard } from "../mail/suppression.ts";
import { withDeadline } from "../net/deadline.ts";
import { setupOf } from "../runtime/setup.ts";
import { Database } from "../store/database.ts";
import { listReceived } from "../store/feedback/received.ts";
import { bouncesByReason, deliveryTrails, mailRates } from "../store/feedback/reports.ts";
import { findSuppressions, removeSuppression } from "../store/feedback/suppressions.ts";
import { migrate } from "../store/migrate.ts";
import { StoredOutbox } from "../store/outbox/stored-outbox.ts";
import { activeSilences } from "../store/silences.ts";
import { Feedback } from "./feedback.ts";
import { Intake } from "./intake.ts";
import { openMailboxMail } from "./mailbox-mail.ts";
import { MailProbes } from "./probes.ts";

const postgres = await startPostgres();
const database = new Database({ connectionString: await postgres.createDatabase() });
await migrate(database);

const [ANA, BO] = ["ana@example.com", "bo@example.com"];
const UNREACHABLE = `watchpost:delivery:oncall:${ANA}`;
const log = createLogger({ level: "error" });
const config = await loadConfig(
  configDir({
    tests: [{ name: "shop", checks: [{ type: "succeed" }], actions: ["oncall"] }],
    actions: [
      quickEmail("oncall", { to: [ANA, BO], fallback: "backup" }),
      quickEmail("backup", { announceMail: true }),
    ],
  }).path,
);
const troubles = new Map();
const engine = {
  setup: setupOf(config, { log, mailer: {} }),
  refresh() {},
  raise: ({ name, title }) => troubles.set(name, title),
  resolve: (name) => troubles.delete(name),
};
const suppressions = new SuppressionGuard((addresses) => findSuppressions(database, addresses));
const replica = () => new Feedback({ database, engine, suppressions, log });
const feedback = replica();
// The tests say when to follow up.
await feedback.stop();
const outbox = new StoredOutbox(database);

after(() => database.close().then(postgres.close));
beforeEach(() =>
  database.query(`TRUNCATE incidents, deliveries, lanes, silences, mail_events, suppressions, suppression_lifts,
    bouncing_lanes, received_mail CASCADE`),
);

async function take(...messages) {
  assert.deepEqual(
    await feedback.take(messages.map((message) => JSON.stringify(message))),
    messages.map(() => undefined),
  );
}
const reasonFor = async (address) => (await findSuppressions(database, [address]))[0]?.reason;
const openIncidents = async () =>
  (await database.query("SELECT test FROM incidents WHERE closed_at IS NULL ORDER BY test")).map(({ test }) => test);
const waitingFor = async (recipient) =>
  (await reconcile(database, engine.setup),
  await database.query(
    "SELECT kind, test FROM outbox JOIN incidents i ON i.id = incident_id WHERE recipient = $1 AND status = 'pending' ORDER BY test, kind",
    [recipient],
  )).map(({ kind, test }) => `${kind} ${test}`);

/** Opens an incident and sends its alert to Ana. `beforeSettling` runs once SES has the message and we do not know yet. */
async function alertAna(name = "shop", beforeSettling = async () => {}) {
  const incident = incidentOf(name, { id: randomUUID(), alertingSince: 0 });
  await storeCase(database, incident, [
    noticeOf(incident, ANA),
    noticeOf(incident, BO, { status: "sent", attempts: 1 }),
  ]);
  const claim = await outbox.claim(
    (await outbox.lanes()).find(({ recipient }) => recipient === ANA),
    10,
  );
  const mail = {
    id: randomUUID(),
    to: ANA,
    delivery: claim.delivery,
    replyTo: `reply+${claim.delivery.replyToken}@${INBOUND}`,
  };
  await beforeSettling(mail);
  await outbox.settle(claim, { status: "sent", providerId: mail.id });
  return mail;
}

function permutations(items) {
  if (items.length <= 1) return [items];
  return items.flatMap((item, index) => permutations(items.toSpliced(index, 1)).map((rest) => [item, ...rest]));
}

test("what a history does to an address depends on neither order nor duplicates", async () => {
  const { softBounce: soft, hardBounce: hard, delivery, autoReply, complaint } = ses;
  const ofFirstMessage = (mail) => delivery({ ...mail, id: `${mail.to}-0` });
  let addresses = 0;
  for (const [history, expected] of [
    [[soft, soft], undefined],
    [[delivery, soft, soft, soft], "soft-bounce"],
    [[soft, delivery, soft, soft], undefined],
    [[soft, soft, soft, delivery], undefined],
    [[soft, soft, ofFirstMessage, soft], "soft-bounce"],
    [[autoReply, autoReply, soft, soft], undefined],
    [[hard, complaint, delivery], "bounce"],
    [[complaint, hard], "complaint"],
    [[(mail) => complaint(mail, "not-spam")], undefined],
  ]) {
    const runs = permutations([...history.keys()]).map((order) => {
      const to = `user${addresses++}@example.org`;
      const events = order.map((n) => history[n]({ id: `${to}-${n}`, to, at: Date.UTC(2026, 0, 1) + n * MINUTE }));
      return { to, order, events: [...events, events[0]] };
    });
    for (const step of runs[0].events.keys()) await take(...runs.map(({ events }) => events[step]));
    for (const { to, order } of runs)
      assert.equal(await reasonFor(to), expected, `${history.map(({ name }) => name)} as ${order}`);
  }
});

test("replicas that each take one soft bounce count three, and the suppression ends by itself", async () => {
  const to = "full@example.org";
  await Promise.all([1, 2, 3].map(() => replica().take([JSON.stringify(ses.softBounce({ to }))])));
  await assert.rejects(suppressions.check("Full@Example.org"), { failureClass: "permanent", scope: "recipient" });
  await database.query("UPDATE suppressions SET until = until - interval '24 hours'");
  await suppressions.check(to);
});

test("after a removal an old bounce does nothing, and a new one suppresses again", async () => {
  const to = "mended@example.org";
  const bounce = ses.hardBounce({ to });
  await take(bounce);
  assert.ok(await database.transaction((sql) => removeSuppression(sql, to)));
  await take(bounce, ses.complaint({ to, at: Date.now() - HOUR }));
  assert.equal(await reasonFor(to), undefined);
  await take(ses.hardBounce({ to, at: Date.now() + 1000 }));
  assert.equal(await reasonFor(to), "bounce");
});

test("a bounce from behind an alias takes the fallback, and suppresses only the address that failed", async () => {
  const mail = await alertAna();
  await take(ses.delivery(mail), ses.hardBounce({ ...mail, to: "ana@home.example" }));
  assert.deepEqual([await reasonFor(ANA), await reasonFor("ana@home.example")], [undefined, "bounce"]);
  assert.ok((await waitingFor("backup@example.com")).includes("failure shop"));
  const [{ row }] = await database.query("SELECT i::text AS row FROM incidents i WHERE test = $1", [UNREACHABLE]);
  assert.match(row, /a message to ana@example.com bounced at ana@home.example \(userunknown/);

  await database.query("UPDATE bouncing_lanes SET since = since - interval '1 second'");
  await take(ses.delivery(await alertAna("api")));
  await feedback.followUp();
  assert.ok((await openIncidents()).includes(UNREACHABLE), "the next message may bounce late too");
});

test("a notification that the database refuses holds up no other", async (t) => {
  await database.query("ALTER TABLE mail_events ADD CONSTRAINT picky CHECK (recipient <> 'odd@example.org')");
  t.after(() => database.query("ALTER TABLE mail_events DROP CONSTRAINT picky"));
  const bounces = ["odd@example.org", "even@example.org"].map((to) => ses.hardBounce({ to }));
  bounces[1].bounce.bouncedRecipients[0].diagnosticCode = "550 \0 \ud800";
  const errors = await feedback.take(bounces.map((bounce) => JSON.stringify(bounce)));
  assert.deepEqual([errors.map(Boolean), await reasonFor("even@example.org")], [[true, false], "bounce"]);
});

test("a bounced alert goes to the fallback, the others are told, and its trail shows it", async () => {
  const mail = await alertAna();
  await take(ses.hardBounce({ ...mail, at: Date.now() + 5 }), ses.delivery(mail));
  assert.deepEqual(await waitingFor("backup@example.com"), ["failure shop", `failure ${UNREACHABLE}`]);
  assert.deepEqual(await waitingFor(BO), [`failure ${UNREACHABLE}`]);
  const trail = await deliveryTrails(database, [mail.delivery.id]);
  assert.deepEqual(
    trail.map(({ step }) => step),
    ["queued", "accepted", "delivered", "bounced"],
  );
  assert.deepEqual(await bouncesByReason(database), [{ reason: "userunknown", count: 1, hard: 1 }]);
});

for (const tagged of [true, false]) {
  test(`a bounce ${tagged ? "with" : "without"} our tag that overtakes the record of its message still diverts`, async () => {
    await alertAna("shop", (mail) => take(ses.softBounce(tagged ? { to: ANA, tag: mail.delivery.id } : mail)));
    await feedback.followUp();
    assert.deepEqual(await waitingFor("backup@example.com"), ["failure shop", `failure ${UNREACHABLE}`]);
  });
}

test("a delay that outlasts fallbackAfter takes the fallback and tells the others, until the message arrives", async () => {
  const mail = await alertAna();
  const delay = { delayType: "MailboxFull", delayedRecipients: [{ emailAddress: ANA }] };
  await take(ses.event("DeliveryDelay", "deliveryDelay", mail, delay));
  await feedback.followUp();
  assert.deepEqual(await waitingFor("backup@example.com"), []);
  await database.query("UPDATE outbox SET last_attempt_at = last_attempt_at - interval '5 minutes'");
  await feedback.followUp();
  assert.deepEqual(await waitingFor("backup@example.com"), ["failure shop", `failure ${UNREACHABLE}`]);
  await take(ses.delivery(mail));
  await feedback.followUp();
  assert.deepEqual(
    [await openIncidents(), await database.query("SELECT FROM outbox WHERE problem IS NOT NULL")],
    [["shop"], []],
  );
});

test("taking an address off the list ends its trouble, and sends it what is still open", async () => {
  await take(ses.hardBounce(await alertAna()));
  assert.deepEqual([await openIncidents(), await waitingFor(ANA)], [["shop", UNREACHABLE], []]);
  await database.transaction((sql) => removeSuppression(sql, ANA));
  assert.deepEqual([await openIncidents(), await waitingFor(ANA)], [["shop"], ["failure shop"]]);
});

test("a complaint, or a bounce of other mail, tells the others and diverts nothing; an auto-reply does neither", async () => {
  const mail = await alertAna();
  await take(ses.autoReply(mail));
  assert.deepEqual(await openIncidents(), ["shop"]);
  await take(ses.complaint(mail), ses.hardBounce({ to: BO }));
  assert.deepEqual(await waitingFor("backup@example.com"), [
    `failure ${UNREACHABLE}`,
    `failure watchpost:delivery:oncall:${BO}`,
  ]);
});

test("a soft-bouncing address is one incident, which ends when a message is known to have arrived", async () => {
  await take(ses.softBounce(await alertAna("a")));
  await take(ses.softBounce(await alertAna("b")));
  const third = await alertAna("c");
  await feedback.followUp();
  assert.deepEqual(await waitingFor(BO), [`failure ${UNREACHABLE}`]);
  await take(ses.delivery(third));
  await feedback.followUp();
  assert.deepEqual(await waitingFor(BO), [`failure ${UNREACHABLE}`, `recovery ${UNREACHABLE}`]);
});

test("a server that takes mail and bounces it afterwards is believed only after a while", async () => {
  const first = await alertAna("a");
  await take(ses.delivery(first), ses.softBounce(first));
  await take(ses.delivery(await alertAna("b")));
  await feedback.followUp();
  assert.ok((await openIncidents()).includes(UNREACHABLE));
  await database.query("UPDATE mail_events SET received_at = now() - interval '16 minutes'");
  await feedback.followUp();
  assert.ok(!(await openIncidents()).includes(UNREACHABLE));
});

test("the rates warn before AWS's thresholds, and leave out what AWS does", async (t) => {
  const some = (count, event, to) =>
    Array.from({ length: count }, (_, n) => event({ to: to ?? `${event.name}${n}@example.org` }));
  await take(...some(3, ses.hardBounce));
  assert.equal((await mailRates(database))[0].level, "ok");
  await take(
    ...some(95, ses.delivery),
    ...some(2, ses.softBounce),
    ...some(9, ses.hardBounce, "bounce@simulator.amazonses.com"),
  );
  await take(ses.bounce({ to: "known@example.org" }, "Permanent", "OnAccountSuppressionList"));
  const watcher = replica();
  t.after(() => watcher.stop());
  await watcher.start();
  await until("the warning", () => troubles.size > 0);
  assert.deepEqual([...troubles], [["watchpost:bounce-rate", "The bounce rate of your mail is 3%"]]);
});

async function outcomeOf(mail) {
  const notification = arrival(mail);
  await take(notification, notification);
  await take(notification);
  return (await listReceived(database, { limit: 100 })).find(({ id }) => id === notification.mail.messageId).outcome;
}

test("a reply acts only with the token, a vouched-for sender and a command of its own", async () => {
  const { replyTo: to } = await alertAna();
  for (const [mail, why] of [
    [{ to: `reply+${"0".repeat(32)}@${INBOUND}` }, /no alert of ours/],
    [{ verdicts: { dmarc: "FAIL", dkim: "GRAY" } }, /neither DMARC/],
    [{ headers: ["Auto-Submitted: auto-replied"] }, /automatic/],
    [{ body: "Thanks\n> ack" }, /first line/],
  ]) {
    assert.match(await outcomeOf({ to, body: "ack", ...mail }), why);
  }
  assert.deepEqual(
    await database.query("SELECT FROM incidents WHERE acknowledged_at IS NOT NULL OR test <> 'shop'"),
    [],
  );

  assert.equal(await outcomeOf({ to: to.toUpperCase(), body: "ack" }), "acknowledged shop");
  assert.equal(await outcomeOf({ to, body: "silence 2h" }), "silenced for 2h: shop");
  const silences = await activeSilences(database);
  assert.deepEqual(
    silences.map(({ tests, createdBy, createdAt, endsAt }) => [
      tests,
      createdBy,
      Math.round((endsAt - createdAt) / HOUR),
    ]),
    [[["shop"], ANA, 2]],
  );
});

test("the log tells once what became of each reply and bounce", async (t) => {
  const mail = await alertAna();
  const info = t.mock.method(log, "info");
  const intake = new Intake({ database, engine, log, onStored() {} });
  for (const text of ["who?", "silence 1h", "ack on it", "ack on it"]) {
    const raw = `From: ${ANA}\r\nIn-Reply-To: <${mail.replyTo}>\r\n\r\n${text}`;
    const opened = await openMailboxMail(Buffer.from(raw), Date.now());
    await intake.takeMail(opened);
  }
  await take(ses.softBounce(mail));
  assert.match(
    info.mock.calls.map((call) => call.arguments[1]).join("\n"),
    /^Reply ignored: its first line.*\nReply silenced for 1h: shop\nReply acknowledged shop\nMail was not delivered$/,
  );
});

test("a reply acknowledges nothing that has got worse since its alert", async () => {
  const { replyTo: to } = await alertAna();
  await database.query("UPDATE incidents SET body = body || $1", [{ worsenedAt: Date.now() + 1000 }]);
  assert.match(await outcomeOf({ to, body: "ack" }), /^ignored: it has got worse/);
});

test("a reply to an alert about no test silences nothing", async () => {
  const { replyTo: to } = await alertAna("watchpost:config");
  assert.match(await outcomeOf({ to, body: "silence 2h" }), /^ignored/);
  assert.deepEqual(await activeSilences(database), []);
});

test("a bounce message suppresses only the recipient of a message that we sent", async () => {
  const { id } = await alertAna();
  const report = (recipient, messageId) => ({
    to: `watchpost@${INBOUND}`,
    from: "MAILER-DAEMON@mx.example.com",
    subject: "Undelivered Mail Returned to Sender",
    headers: ['Content-Type: multipart/report; report-type=delivery-status; boundary="b"'],
    body: [
      "--b\nContent-Type: message/delivery-status\n\nReporting-MTA: dns; mx.example.com\n",
      `Final-Recipient: rfc822; ${recipient}\nAction: failed\nStatus: 5.1.1\nDiagnostic-Code: smtp; 550 5.1.1 user unknown\n`,
      `--b\nContent-Type: text/rfc822-headers\n\nMessage-ID: <${messageId}@eu-west-1.amazonses.com>\n\n--b--\n`,
    ].join("\n"),
  });
  assert.match(await outcomeOf(report(ANA, "invented")), /matches no message of ours/);
  assert.match(await outcomeOf(report(BO, id)), /matches no message of ours/);
  assert.deepEqual(await findSuppressions(database, [ANA, BO]), []);
  assert.equal(await outcomeOf(report(ANA, id)), `recorded: ${ANA} (userunknown)`);
  assert.deepEqual([await reasonFor(ANA), (await waitingFor("backup@example.com"))[0]], ["bounce", "failure shop"]);
});

/** Takes a message as from a mailbox, twice. */
async function outcomeFromMailbox(text) {
  const mail = await openMailboxMail(Buffer.from(`X-Unique: ${randomUUID()}\n${text}`), Date.now(), "mx.example.com");
  await feedback.takeMail(mail);
  await feedback.takeMail(mail);
  return (await listReceived(database, { limit: 100 })).find(({ id }) => id === mail.listing.id).outcome;
}
const messageIdOf = ({ replyToken }) => `<reply+${replyToken}@example.com>`;

test("a reply in a mailbox needs the token, and the alert's recipient or our server's word on its sender", async () => {
  const id = messageIdOf((await alertAna()).delivery);
  const results = (text) => `Authentication-Results: ${text}`;
  const [ANSWERS, PASS] = [`In-Reply-To: ${id}`, results("mx.example.com; dmarc=pass")];
  for (const [from, headers, expected] of [
    [ANA, [ANSWERS], /^acknowledged shop/],
    [ANA, [`References: <thread.1@example.com> ${id} <replaced@relay.example>`], /^acknowledged/],
    [BO, [PASS, ANSWERS], /^acknowledged/],
    [BO, [results("mx.example.com; dkim=pass"), "DKIM-Signature: d=example.com", ANSWERS], /^acknowledged/],
    [ANA, [`In-Reply-To: <reply+${"0".repeat(32)}@example.com>`], /no alert of ours/],
    [ANA, [results("spf=none; dmarc=fail action=none"), ANSWERS], /neither DMARC/],
    [ANA, [results("mx.example.com; dmarc=fail"), PASS, ANSWERS], /neither DMARC/],
    [ANA, [`From: ${ANA}`, ANSWERS], /neither DMARC/],
    [ANA, ["Auto-Submitted: auto-replied", ANSWERS], /automatic/],
    [BO, [ANSWERS], /did not go to its sender/],
    [BO, [results("mx.example.org; dmarc=pass"), PASS, ANSWERS], /did not go/],
    [
      BO,
      [results('mx.example.com; spf=pass (a; dmarc=pass) smtp.mailfrom="; dmarc=pass "@x.example'), ANSWERS],
      /did not go/,
    ],
    [BO, [results("mx.example.com; dkim=pass"), "DKIM-Signature: d=example.org", ANSWERS], /did not go/],
  ]) {
    assert.match(await outcomeFromMailbox(`${headers.join("\n")}\nFrom: ${from}\n\nack\n`), expected, headers.join());
  }
});

test("a bounce in a mailbox counts only for a message of ours, and not toward SES's rates", async () => {
  const { delivery } = await alertAna();
  await database.query("UPDATE deliveries SET provider_id = NULL");
  const bounce = (to, id) => statusReport(to, { original: `Message-ID: ${id}\n\n` });
  const ours = messageIdOf(delivery);
  assert.match(await outcomeFromMailbox(bounce(ANA, "<invoice-7@example.com>")), /matches no message of ours/);
  assert.match(await outcomeFromMailbox(bounce(BO, ours)), /matches no message of ours/);
  await outcomeFromMailbox(bounce(ANA, `<probe-${"0".repeat(32)}@example.com>`));
  assert.match(await outcomeFromMailbox(`Message-ID: ${ours}\n${bounce(ANA, ours)}`), /automatic/);
  assert.deepEqual(await findSuppressions(database, [ANA, BO]), []);
  assert.deepEqual(await bouncesByReason(database), []);

  assert.equal(await outcomeFromMailbox(bounce(ANA, ours)), `recorded: ${ANA} (userunknown)`);
  assert.deepEqual([await reasonFor(ANA), (await waitingFor("backup@example.com"))[0]], ["bounce", "failure shop"]);
  assert.equal((await mailRates(database))[0].sent, 0);
});

test("where no delivery is reported, a message that has not bounced ends a row of soft bounces", async () => {
  const soft = (hoursAgo) => ses.softBounce({ id: randomUUID(), to: ANA, at: Date.now() - hoursAgo * HOUR });
  await alertAna();
  await database.query("UPDATE deliveries SET provider_id = NULL, attempted_at = now() - interval '5 hours'");
  await take(soft(7), soft(6), soft(3), soft(2));
  assert.equal(await reasonFor(ANA), undefined);
  await take(soft(1));
  assert.equal(await reasonFor(ANA), "soft-bounce");
});

test("a message in a mailbox that cannot be decoded is listed all the same", async () => {
  const nested = Array.from({ length: 300 }, (_, n) => `Content-Type: multipart/mixed; boundary=b${n}x\n\n--b${n}x\n`);
  assert.match(await outcomeFromMailbox(nested.join("")), /not well-formed/);
  assert.equal(await outcomeFromMailbox("To: a\0@b\nSubject: \0\xff\n\n\0"), "announced");
});

test("a mailed complaint suppresses its recipient, and a report of failed authentication does not", async () => {
  const { id } = await alertAna();
  const report = (type) => ({
    to: `watchpost@${INBOUND}`,
    from: "reports@mx.example.com",
    headers: ['Content-Type: multipart/report; report-type=feedback-report; boundary="b"'],
    body: [
      `--b\nContent-Type: message/feedback-report\n\nFeedback-Type: ${type}\nOriginal-Rcpt-To: ${ANA}\n`,
      `--b\nContent-Type: text/rfc822-headers\n\nMessage-ID: <${id}@eu-west-1.amazonses.com>\n\n--b--\n`,
    ].join("\n"),
  });
  assert.equal(await outcomeOf(report("auth-failure")), `recorded: ${ANA} (feedback)`);
  assert.deepEqual(await findSuppressions(database, [ANA]), []);
  await outcomeOf(report("abuse"));
  assert.equal(await reasonFor(ANA), "complaint");
});

test("only a person's mail is announced, once", async () => {
  const to = `hello@${INBOUND}`;
  await outcomeOf({ to, headers: ["Auto-Submitted: auto-generated"] });
  await outcomeOf({ to, verdicts: { spam: "FAIL" } });
  assert.equal(await outcomeOf({ to }), "announced");
  assert.equal((await waitingFor("backup@example.com")).length, 1);
});

test("without SMTP a probe goes through the SES API, and only word of that very message counts", async (t) => {
  const ids = ["first", "second"];
  const api = createServer((_, response) => response.end(JSON.stringify({ MessageId: ids.shift() })));
  const aws = {
    region: "eu-west-1",
    endpoint: `http://127.0.0.1:${await listen(t, api)}`,
    sender: { accessKeyId: "AKIASENDER", secretAccessKey: "dummy" },
    from: { name: "", address: "watchpost@example.com" },
    topics: ["feedback"],
  };
  const probe = { to: { name: "", address: BO }, requireMessage: false };
  const roundTrip = () =>
    withDeadline(MINUTE, (scope) => new MailProbes(database, { log, aws }).roundTrip(probe, scope));
  await take(ses.delivery({ id: "first", to: BO }), ses.softBounce({ id: "second", to: BO }));
  await roundTrip();
  await assert.rejects(roundTrip(), /the probe was bounced: mailboxfull/);
});
