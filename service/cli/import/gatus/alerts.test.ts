import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { scratchDir } from "../../../../test/support/basics.ts";
import { imported, requestOf } from "../../../../test/support/import.ts";
import { Routing } from "../../../outbox/routing.ts";
import { importGatus } from "./gatus.ts";

const from = (source, env) => {
  const text = typeof source === "string" ? source : JSON.stringify(source);
  return imported(importGatus(scratchDir({ "config.yaml": text })), env);
};

test("alerts keep their thresholds and overrides, and windows their times", async () => {
  const { named, maintenance, canaries, statusPage, dir } = await from(
    `
alerting:
  slack:
    webhook-url: https://chat.example/all
    default-alert: { failure-threshold: 2, send-on-resolved: true }
    overrides: [{ group: shop, webhook-url: https://chat.example/shop }]
  telegram: { token: "1:abc", id: -100123 }
  email: { from: a@example.com, password: p/w, host: mail.example.com, port: 587, to: "b@example.com, c@example.com" }
  custom: { url: "https://hook.example/[ENDPOINT_NAME]", method: PUT, body: '{"s": "[ALERT_TRIGGERED_OR_RESOLVED]"}' }
maintenance: { start: 23:30, duration: 1h, every: [Monday], timezone: Europe/Oslo }
connectivity: { checker: { target: "192.0.2.1:53" } }
x-usual: &usual { url: "https://a.example", conditions: ["[STATUS] == 200"] }
endpoints:
  - <<: *usual
    name: api
    interval: 5m
    alerts: [{ type: slack }, { type: telegram, failure-threshold: 4, minimum-reminder-interval: 1h }]
  - <<: *usual
    name: api
    group: shop
    enabled: false
    alerts: [{ type: slack, failure-threshold: 7, success-threshold: $TIMES }, { type: email, enabled: false }]
    maintenance-windows: [{ start: "02:00", duration: 24h, every: [Sunday] }]
external-endpoints:
  - { name: backup, token: shared, heartbeat: { interval: 30m } }
  - { name: report, token: shared }
`,
    { TIMES: "4" },
  );
  const keys = ({ every, failAfter, recoverAfter, recheckAfter, remindEvery, actions, enabled }) => ({
    numbers: [every ?? 60_000, failAfter, recoverAfter, recheckAfter, remindEvery],
    actions: actions.map(({ action, after }) => `${action} ${after}`),
    enabled,
  });
  assert.deepEqual(keys(named("api")), {
    numbers: [300_000, 2, 2, Infinity, 3_600_000],
    actions: ["slack 0", "telegram 600000"],
    enabled: true,
  });
  assert.deepEqual(keys(named("api (shop)")), {
    numbers: [60_000, 7, 4, Infinity, Infinity],
    actions: ["slack-shop 0"],
    enabled: false,
  });
  assert.deepEqual([named("slack").on, named("telegram").on], [["failure", "recovery"], ["failure"]]);
  assert.deepEqual([named("slack-shop").url.path, named("custom").method], ["/shop", "PUT"]);
  assert.equal(
    readFileSync(join(dir, "secrets/smtp-url"), "utf8"),
    "smtp://a%40example.com:p%2Fw@mail.example.com:587\n",
  );
  assert.deepEqual([named("backup").checks[0].period, named("backup").actions], [1_800_000, []]);
  const [all, own] = maintenance;
  assert.deepEqual(
    [all.tests, all.days, all.from, all.to, all.timezone],
    [[], [1], 84_600_000, 1_800_000, "Europe/Oslo"],
  );
  assert.deepEqual([own.tests, own.cron, own.duration], [["api (shop)"], "0 2 * * sun", 86_400_000]);
  assert.deepEqual([canaries[0].port, statusPage.groups], [53, [{ name: "shop", tags: ["shop"] }]]);
});

test("a custom hook gets Gatus's names and no errors in a recovery, unless the test was only paused", async () => {
  const body = "[ENDPOINT_GROUP]/[ENDPOINT_NAME] at [ENDPOINT_URL]: [RESULT_ERRORS].";
  const alerting = {
    custom: { url: "https://hook.example/[ENDPOINT_NAME]", method: "POST", body },
    email: { from: "a@example.com", host: "a.example", port: 25, to: "b@example.com" },
  };
  const api = (group, type, enabled) => ({ name: "api", group, enabled, url: "https://a.example", alerts: [{ type }] });
  const { tests, named, tells } = await from({ alerting, endpoints: [api("core", "custom"), api("data", "email")] });
  assert.deepEqual(
    tests.map(({ name, title }) => title ?? name),
    ["api (core)", "api (data)"],
  );
  const incident = { test: tests[0], failures: [{ check: "GET https://api.test/ at 192.0.2.1:443", message: "" }] };
  assert.match(
    requestOf(named("custom"), "failure", incident),
    /example\/api .* core\/api at https:\/\/api.test\/: got "no".$/,
  );
  assert.match(requestOf(named("custom"), "recovery", incident), /api.test\/: \.$/);
  const paused = { ...incident, closeReason: "removed", paused: true };
  assert.match(requestOf(named("custom"), "recovery", paused), /is paused, and may still be broken\.$/);
  assert.ok(tells("and MAIL_FROM to a@example.com") && tells("(groupInterval)"));
  assert.ok(!tells("is sent as resolved"), "a hook that gets no recoveries");
});

const alerting = {
  email: { from: "a@example.com", host: "a.example", port: 25, to: "b@example.com" },
  gotify: { "server-url": "https://g.example", token: "hush", title: "Ours" },
  pushover: { "application-token": "hush", "user-key": "hush", priority: 2 },
  opsgenie: { "api-key": "hush" },
  pagerduty: { "integration-key": "hush" },
  custom: { url: "https://hook.example/a" },
};

/** One endpoint for each list of alerts, and only the providers that they name. */
const withAlerts = (...lists) =>
  from({
    alerting: Object.fromEntries(lists.flat().map(({ type }) => [type, alerting[type]])),
    endpoints: lists.map((alerts, index) => ({ name: `t${index}`, url: "https://a.example", alerts })),
  });

test("self-alerts spare pagers, hooks and twins, but keep a route other than mail", async () => {
  // The alerts, with + for send-on-resolved; who gets a self-alert; and who else is its last resort.
  for (const [written, told, reserves] of [
    ["email gotify pushover opsgenie pagerduty custom", "email gotify", "pushover opsgenie pagerduty"],
    ["email opsgenie custom", "email", "opsgenie"],
    ["email custom", "email", "custom"],
    ["pushover pagerduty custom", "pushover pagerduty", ""],
    ["custom+ custom", "custom", ""],
    ["gotify gotify+", "gotify (with recoveries)", "gotify"],
  ]) {
    const alerts = written
      .split(" ")
      .map((word) => [{ type: word.replace("+", ""), "send-on-resolved": word.endsWith("+") }]);
    const audience = new Routing(await withAlerts(...alerts), {}).audienceOf("watchpost:config");
    const [first, all] = [audience.routes, audience.reserves].map((list) => list.map(({ route }) => route.name));
    assert.deepEqual([first.join(" "), all.slice(first.length).join(" ")], [told, reserves], written);
  }
});

test("joined descriptions and a pause that reads as resolved are listed, and Gotify keeps its title", async () => {
  const { named, tells } = await withAlerts([
    { type: "gotify", description: "minor" },
    { type: "custom", description: "MAJOR", "send-on-resolved": true },
  ]);
  assert.ok(tells("descriptions are joined") && tells("while it is down is sent as resolved"));
  assert.match(requestOf(named("gotify"), "failure", { test: named("t0") }), /"title":"Ours".*minor; MAJOR/);
});
