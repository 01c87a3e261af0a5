import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { failureOf } from "../../../../test/support/alerts.ts";
import { scratchDir } from "../../../../test/support/basics.ts";
import { imported, requestOf } from "../../../../test/support/import.ts";
import { summarize } from "../../../actions/message/summary.ts";
import { renderTemplate } from "../../../actions/message/template.ts";
import { importKuma } from "./kuma.ts";

const GUARDED =
  '{% if heartbeatJSON %}{"t":"{{ monitorJSON.name }}","s":{{ heartbeatJSON.status }}}{% else %}{"t":"{{ msg }}"}{% endif %}';

async function fromNotifications(configs) {
  const notificationList = configs.map((config, id) => ({ id, name: config.type, config: JSON.stringify(config) }));
  const dir = scratchDir({ "backup.json": JSON.stringify({ monitorList: [], notificationList }) });
  return imported(await importKuma(join(dir, "backup.json")));
}

test("a notification that has no action of its own becomes a webhook that sends the service's request", async () => {
  const key = "hush-hush";
  const notifications = [
    [
      { type: "pushover", pushoverapptoken: key, pushoveruserkey: key, pushoverpriority: "2", pushoversounds: "siren" },
      /token=hush-hush&user=hush-hush&message=Our.*&priority=2&retry=.*&sound=siren$/,
    ],
    [
      { type: "matrix", homeserverUrl: "https://m.example/", internalRoomId: "!r:m", accessToken: key },
      /^PUT \/\/m.example\/_matrix\/.*\/!r%3Am\/send\/.* Bearer hush-hush/,
    ],
    [
      { type: "Opsgenie", opsgenieApiKey: key, opsgenieRegion: "eu", opsgeniePriority: 2 },
      /api.eu.opsgenie.com\/v2\/alerts .*GenieKey hush-hush[^]*"alias": "Our shop"[^]*"P2"/,
    ],
    [
      { type: "signal", signalURL: "http://s.example/v2/send", signalNumber: "+1", signalRecipients: "+2, +3" },
      /v2\/send .*"number":"\+1","recipients":\["\+2","\+3"\]/,
    ],
    [
      { type: "HomeAssistant", homeAssistantUrl: "http://h.example", longLivedAccessToken: key },
      /api\/services\/notify\/notify .*Bearer hush-hush.*"message":"Our shop is down/,
    ],
  ];
  const { named, file, summary } = await fromNotifications(notifications.map(([config]) => config));
  assert.doesNotMatch(file + summary, /Left out|Not carried over:|hush/);
  for (const [{ type }, request] of notifications) assert.match(requestOf(named(type), "failure"), request);
  assert.match(requestOf(named("Opsgenie"), "recovery"), /alerts\/Our%20shop\/close\?identifierType=alias/);
});

test("a webhook's own body is translated, or else kept out of the config to be rewritten", async () => {
  const bodies = [
    [
      `{"text":"{{ msg }}","up":{{ heartbeatJSON['status'] }},"token":"hush-hush"}`,
      /json {"text":"\[Our shop\] \[🔴 Down\] got \\"no\\"","up":0,"token":"hush-hush"}$/,
      /"\[Our shop\] \[✅ Up\] Our shop has recovered","up":1,/,
    ],
    [
      "{{ status }} {{ name | append: ' name' }}{% if heartbeatJSON.status == 0 %} msg {{ heartbeatJSON.msg }}{% endif %}",
      / 🔴 Down Our shop name msg got "no"$/,
      / ✅ Up Our shop name$/,
    ],
    ["who={{ monitorJSON.name }}", /urlencoded.* who=Our%20shop$/, /who=Our%20shop$/],
    ["hush-hush {{ monitorJSON.port }}", /"status": 0, "msg": "got/, /"status": 1, "msg": "Our shop has recovered"/],
    ['{% if msg contains "Down" %}critical{% else %}ok{% endif %}', / critical$/, / ok$/],
    [GUARDED, /{"t":"Our shop","s":0}$/, /"s":1}$/],
    ["{% if monitorJSON != nil %}{{ heartbeatJSON | json }}{% endif %}", /"status": 0/, /"status": 1/],
  ];
  const hook = { type: "webhook", webhookURL: "https://hook.example/a", webhookContentType: "custom" };
  const configs = bodies.map(([webhookCustomBody]) => ({ ...hook, webhookCustomBody }));
  const { actions, file, summary, dir, tells } = await fromNotifications(configs);
  for (const [index, [, failure, recovery]] of bodies.entries()) {
    assert.match(requestOf(actions[index], "failure"), failure);
    assert.match(requestOf(actions[index], "recovery"), recovery);
  }
  assert.doesNotMatch(file + summary, /hush/);
  assert.ok(tells("nothing for monitorJSON.port. It is kept in secrets/webhook-4-kuma-body"));
  assert.ok(tells("nothing for heartbeatJSON. It is kept"));
  assert.match(requestOf(actions[5], "failure", { warning: true }), /{"t":"Our shop is degraded: got/);
  assert.equal(readFileSync(join(dir, "secrets/webhook-4-kuma-body"), "utf8"), `${bodies[3][0]}\n`);
});

test("a webhook has Kuma's msg in every format, and never calls a paused test up", async () => {
  const hook = { type: "webhook", webhookURL: "https://hook.example/a?b=c" };
  const webhookCustomBody = "{{ heartbeatJSON.status }} {{ status }} {{ msg }}";
  const { actions, tells } = await fromNotifications([
    hook,
    { ...hook, httpMethod: "get" },
    { ...hook, webhookContentType: "custom", webhookCustomBody },
  ]);
  const paused = actions.map((action) => requestOf(action, "recovery", { closeReason: "removed", paused: true }));
  for (const request of paused) {
    assert.match(decodeURIComponent(request), /\[Our shop\] \[🔴 Down\] Our shop is paused, and may still be broken/);
    assert.doesNotMatch(request, /Up/);
  }
  assert.match(paused[0], /"status": 3,/);
  assert.match(paused[1], /^GET \S+\/a\?b=c&msg=%5BOur%20shop/);
  assert.match(paused[2], / 3 🔴 Down /);
  assert.match(requestOf(actions[0], "failure", { warning: true }), /is degraded[^]*"heartbeat": null/);
  assert.ok(tells("Take only 1 for up"));
});

test("two mail servers are one choice, and a subject is carried over if it can be", async () => {
  const mail = (smtpHost, customSubject) => ({
    type: "smtp",
    smtpHost,
    smtpPort: 25,
    smtpTo: "a@example.com",
    customSubject,
  });
  const { actions, summary, tells } = await fromNotifications([
    mail("a.example", "{{NAME}} is {{ status }}"),
    mail("b.example", "{{ hostnameOrURL }}"),
  ]);
  assert.equal(summary.match(/SMTP_URL/g).length, 1);
  assert.ok(tells("so choose one") && tells("secrets/smtp-url-2") && tells('"from" may need changing'));
  const subjectFor = (...names) => renderTemplate(actions[0].subject, summarize(names.map((name) => failureOf(name))));
  assert.deepEqual([subjectFor("shop"), subjectFor("shop", "cart")], ["shop is 🔴 Down", "2 tests are down"]);
  assert.ok(tells("subject is not carried over, as Watchpost has nothing for hostnameOrURL"));
});
