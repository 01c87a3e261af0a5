import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { test } from "node:test";
import { scratchDir } from "../../../../test/support/basics.ts";
import { imported, startTarget } from "../../../../test/support/import.ts";
import { hashToken } from "../../../checks/heartbeat.ts";
import { runTest } from "../../../checks/run-test.ts";
import { importKuma } from "./kuma.ts";

const statusOf = async (entry) => (await runTest({ ...entry, timeout: 30_000 }, {})).status;

async function fromBackup(monitors, notifications = []) {
  const backup = {
    version: "1.23.16",
    monitorList: monitors.map((monitor, id) => ({ id, name: `m${id}`, type: "http", interval: 60, ...monitor })),
    notificationList: notifications.map((config, id) => ({ id, name: config.type, config: JSON.stringify(config) })),
  };
  return imported(await importKuma(join(scratchDir({ "backup.json": JSON.stringify(backup) }), "backup.json")));
}

/** A database that is still open, with every row in its write-ahead log. */
function liveDatabase(t, tables) {
  const dir = scratchDir();
  const database = new DatabaseSync(join(dir, "kuma.db"));
  t.after(() => database.close());
  database.exec("PRAGMA journal_mode = WAL; PRAGMA synchronous = OFF");
  for (const [table, rows] of Object.entries(tables)) {
    const columns = [...new Set(rows.flatMap(Object.keys))];
    database.exec(`CREATE TABLE "${table}" (${columns.map((column) => `"${column}"`)})`);
    const insert = database.prepare(`INSERT INTO "${table}" VALUES (${columns.map(() => "?")})`);
    for (const row of rows) insert.run(...columns.map((column) => row[column] ?? null));
  }
  return dir;
}

const query = (jsonPath, expectedValue, jsonPathOperator) => ({
  type: "json-query",
  jsonPath,
  expectedValue,
  jsonPathOperator,
});

/** A monitor, the answers that Kuma passes, and those that it fails. */
const VERDICTS = [
  [{ accepted_statuscodes: ["200-299"] }, [204, 302], [404]],
  [{ accepted_statuscodes: ["300-399", "401"] }, [401], [200, 302]],
  [{ accepted_statuscodes: ["200-299"], maxredirects: 0 }, [200], [302]],
  [{ type: "keyword", keyword: "${all} good" }, ["is ${all} good"], ["${all} Good"]],
  [{ type: "keyword", keyword: '"db":"down"', invertKeyword: true }, [{ db: "up" }], [{ db: "down" }]],
  [query("a.`b c`[0]", "1"), [{ a: { "b c": [1] } }, { a: { "b c": ["1"] } }], [{ a: { "b c": [2] } }, {}]],
  [
    query('parts[name="db"].up', "true"),
    [{ parts: [{ name: "db", up: true }] }],
    [{ parts: [{ name: "x", up: true }] }],
  ],
  [query("$.load", "0.5", "<"), [{ load: 0.4 }, { load: "0.1" }], [{ load: 0.5 }]],
  [query("state", "down", "!="), [{ state: "up" }], [{ state: "down" }, { state: null }, {}]],
  [query("code", "50", "contains"), [{ code: 503 }, { code: "x50" }], [{ code: 200 }]],
  [query("$count(nodes)", "2", ">="), [{ nodes: [1, 2] }], [{ nodes: [1] }]],
  [query("$", "ok"), ["ok", '"ok"'], ["no"]],
];

test("an imported monitor passes and fails as it does in Kuma", async (t) => {
  const target = await startTarget(t);
  const { tests, summary } = await fromBackup(VERDICTS.map(([monitor]) => ({ url: target.url, ...monitor })));
  assert.doesNotMatch(summary, /Weaker|Left out/);
  for (const [index, [monitor, passing, failing]] of VERDICTS.entries()) {
    for (target.answer of [...passing, ...failing]) {
      const expected = passing.includes(target.answer) ? "pass" : "fail";
      assert.equal(await statusOf(tests[index]), expected, JSON.stringify([monitor, target.answer]));
    }
  }
});

test("a backup's requests, types and notifications are carried over, and the rest is told", async (t) => {
  const target = await startTarget(t);
  const url = "https://chat.example/hidden-hook";
  const login = { authMethod: "basic", basic_auth_user: "ops", basic_auth_pass: "hidden-word" };
  const oauth = {
    oauth_token_url: target.url,
    oauth_client_id: "a",
    oauth_client_secret: "hidden-b",
    oauth_scopes: "r w",
  };
  const conditions = [
    { operator: "starts_with", value: "10.", andOr: "and" },
    { operator: "equals", value: "192.0.2.1", andOr: "or" },
    { children: [{ operator: "not_ends_with", value: ".9" }], andOr: "and" },
  ];
  const { tests, actions, file, summary, tells } = await fromBackup(
    [
      { url: target.url, method: " put", body: '{"a":1}', headers: '{"X-Key":"hidden-key"}', ...login },
      { type: "dns", hostname: "a.example", dns_resolve_server: "::1", port: 5353, conditions },
      { type: "port", hostname: "a.example", port: 22, notificationIDList: { 0: true, 1: false, 8: true } },
      { type: "ping", hostname: "a.example" },
      { type: "redis", databaseConnectionString: "redis://:hidden-pass@a.example" },
      { type: "postgres", databaseConnectionString: "postgres://u:hidden-pass@a.example/db" },
      { type: "websocket-upgrade", url: "wss://a.example" },
      { type: "grpc-keyword", grpcUrl: "a.example:50051", grpcServiceName: "Health" },
      { url: target.url, authMethod: "oauth2-cc", ...oauth },
      { ...query("$sum(a)", "3"), url: target.url },
      { type: "docker" },
      { type: "mysql", databaseConnectionString: "mysql://u:hidden@my.example/db" },
      { type: "sqlserver", databaseConnectionString: "Server=a;Password=a hidden one" },
      { url: target.url, upsideDown: true },
    ],
    [
      { type: "slack", slackwebhookURL: url, slackchannel: "#ops", ntfyPriority: 5 },
      { type: "discord", discordWebhookUrl: url },
      { type: "teams", webhookUrl: url },
      { type: "telegram", telegramBotToken: "1:hidden", telegramChatID: "-1" },
      { type: "ntfy", ntfyserverurl: "https://ntfy.example/", ntfytopic: "hidden-topic", ntfyPriority: 2 },
      { type: "PagerDuty", pagerdutyIntegrationKey: "hidden", pagerdutyAutoResolve: "0" },
      {
        type: "smtp",
        smtpHost: "a.example",
        smtpPort: 25,
        smtpTo: '"Ops, all" <a@example.com>',
        smtpCC: "b@example.com",
      },
      { type: "webhook", webhookURL: url, webhookAdditionalHeaders: '{"Authorization":"Bearer hidden"}' },
      { type: "signal" },
      { type: "gotify", gotifyserverurl: "https://a.example", gotifyapplicationToken: "hidden" },
    ],
  );
  const types = (list) => list.map(({ type }) => type).join(" ");
  assert.equal(types(tests.flatMap(({ checks }) => checks)), "http dns tcp ping tcp postgres websocket grpc http http");
  assert.equal(types(actions), "slack discord teams telegram ntfy pagerduty email webhook webhook");
  assert.deepEqual([tests[2].actions, actions[5].on], [[{ action: "slack", after: 0 }], ["failure"]]);
  assert.doesNotMatch(file + summary, /hidden/);
  assert.match(file, /# .*mysql:.*@my.example\/db/);

  await statusOf(tests[0]);
  const { method, headers, body } = target.request;
  assert.deepEqual(
    [method, body, headers["content-type"], headers["x-key"], atob(headers.authorization.slice(6))],
    ["PUT", '{"a":1}', "application/json", "hidden-key", "ops:hidden-word"],
  );
  const meets = (answer) => tests[1].checks[0].expect.answers.matcher.match([answer]).length === 0;
  assert.deepEqual(["10.0.0.1", "192.0.2.1", "10.0.0.9", "192.0.2.2"].map(meets), [true, true, false, false]);
  for (const words of [
    "Weaker: the JSON query $sum(a) == 3 is not checked",
    "no check like Kuma's docker",
    "upside down",
    "Its CC and BCC recipients are under to",
    'Alerts fewer people: "signal"',
    "Not carried over: slackchannel.",
  ]) {
    assert.ok(tells(words), words);
  }
});

test("a database in use is read with its log, and left as it is", async (t) => {
  const site = { type: "http", url: "https://www.example.org", active: 1, interval: 120 };
  const nightly = { active: 1, start_time: "23:00", end_time: "01:00" };
  const dir = liveDatabase(t, {
    monitor: [
      { id: 1, name: "Shop", type: "group", active: 1 },
      { ...site, id: 2, name: "web", parent: 1, maxretries: 2, retry_interval: 20, resend_interval: 5, timeout: 0 },
      { ...site, id: 3, name: "web", timeout: 7.5, expiry_notification: 1, domain_expiry_notification: 1 },
      { id: 4, name: "Old", type: "group", active: 0 },
      { id: 5, name: "job", type: "push", parent: 4, active: 1, interval: 3600, push_token: "Ab3dE", maxretries: 1 },
      { id: 6, name: "box", type: "docker", active: 1 },
    ],
    notification: [{ id: 1, name: "Chat", config: '{"type":"slack","slackwebhookURL":"https://chat.example/x"}' }],
    monitor_notification: [1, 3].map((id) => ({ monitor_id: id, notification_id: 1 })),
    tag: [{ id: 1, name: "env" }],
    monitor_tag: [{ monitor_id: 2, tag_id: 1, value: "prod" }],
    setting: [
      { key: "serverTimezone", value: '"Asia/Tokyo"' },
      { key: "tlsExpiryNotifyDays", value: "[3,30]" },
    ],
    maintenance: [
      {
        ...nightly,
        id: 1,
        title: "weekly",
        strategy: "recurring-weekday",
        weekdays: "[0,6]",
        timezone: "SAME_AS_SERVER",
      },
      { ...nightly, id: 2, title: "monthly", strategy: "recurring-day-of-month", days_of_month: '[1,"lastDay1"]' },
      { id: 3, title: "move", strategy: "single", start_date: "2031-01-01 10:00:00", end_date: "2031-01-01T12:00" },
      { ...nightly, id: 4, title: "over", strategy: "recurring-interval", end_date: "2020-01-01 00:00:00" },
      { ...nightly, id: 5, title: "only docker", strategy: "recurring-interval", interval_day: 1 },
    ],
    monitor_maintenance: [1, 2, 3, 4, 5].map((id) => ({ maintenance_id: id, monitor_id: id === 5 ? 6 : 1 })),
    status_page: [{ id: 1, title: "Our status", published: 1 }],
    group: [{ id: 1, name: "Services", status_page_id: 1 }],
    monitor_group: [3, 6].map((id) => ({ group_id: 1, monitor_id: id })),
  });
  const snapshot = () => readdirSync(dir).map((name) => [name, readFileSync(join(dir, name))]);
  const before = snapshot();
  const { named, maintenance, statusPage, tells } = await imported(await importKuma(dir));
  assert.deepEqual(snapshot(), before);

  const { every, timeout, failAfter, recheckAfter, remindEvery, tags, actions, public: isPublic } = named("web");
  assert.deepEqual(
    [every, timeout, failAfter, recheckAfter, remindEvery, tags, actions.length, isPublic],
    [120_000, 96_000, 3, 20_000, 600_000, ["Shop", "env:prod"], 1, false],
  );
  const second = named("web 2");
  assert.deepEqual(
    [
      second.title,
      second.timeout,
      second.failAfter,
      second.checks[0].warn.certificateDaysLeft.source,
      second.warnActions,
    ],
    [undefined, 7500, 1, { gt: 30 }, ["Chat"]],
  );
  assert.equal(named("example.org registration").checks[0].type, "domain");
  const [{ tokenHash, period, grace }] = named("job").checks;
  assert.deepEqual([named("job").enabled, tokenHash, period, grace], [false, hashToken("Ab3dE"), 3_600_000, 3_600_000]);

  const [weekly, monthly, move, ...others] = maintenance;
  assert.deepEqual([weekly.tests, weekly.days, weekly.timezone, others], [["web"], [0, 6], "Asia/Tokyo", []]);
  assert.deepEqual([monthly.cron, monthly.duration], ["0 23 1,L * *", 7_200_000]);
  assert.equal(new Date(move.start).toISOString(), "2031-01-01T01:00:00.000Z");
  assert.deepEqual([statusPage.groups, second.public], [[{ name: "Services", tests: ["web 2"] }], true]);
  assert.ok(tells("it ended on 2020-01-01") && tells("/ping/<token> in place of /api/push/<token>"));
});

test("another file is refused with the reason", async (t) => {
  const dir = scratchDir({
    "cut.json": '{"monitorList": [],\n}',
    "other.json": "{}",
    "cut.db": "SQLite format 3\0 and no more",
  });
  await assert.rejects(importKuma(join(dir, "cut.json")), /cut.json:2: this is neither SQLite nor valid JSON/);
  await assert.rejects(importKuma(join(dir, "other.json")), /has no monitors/);
  await assert.rejects(importKuma(join(dir, "cut.db")), { name: "UserError", message: /not a database/ });
  await assert.rejects(importKuma(dir), /kuma.db: cannot read the file: it does not exist/);
  await assert.rejects(importKuma(liveDatabase(t, { other: [{ a: 1 }] })), /has no monitors/);
});
