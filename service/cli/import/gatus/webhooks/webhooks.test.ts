import assert from "node:assert/strict";
import { test } from "node:test";
import { scratchDir } from "../../../../../test/support/basics.ts";
import { imported, requestOf } from "../../../../../test/support/import.ts";
import { importGatus } from "../gatus.ts";

const KEY = "hush-hush";
const hook = { "webhook-url": `https://hook.example/${KEY}` };
const basic = (user) => `Basic ${btoa(`${user}:${KEY}`)}`;

/** A provider's settings, what the request for a failure has in it, and what that for its recovery has. */
const PROVIDERS = {
  clickup: [
    { "list-id": 9, token: KEY, priority: "high", name: "[ENDPOINT_NAME]!" },
    ["/api/v2/list/9/task", KEY, '"priority":2', '"name":"Our shop!"'],
  ],
  datadog: [{ "api-key": KEY, site: "dd.example" }, ["//api.dd.example/", KEY, ':"error"'], [':"success"']],
  gitea: [{ "repository-url": "https://g.example/git/a/b", token: KEY }, ["/git/api/v1/repos/a/b/issues", KEY]],
  github: [{ "repository-url": "https://github.com/a/b", token: KEY }, ["//api.github.com/repos/a/b/issues", KEY]],
  gitlab: [{ ...hook, "authorization-key": KEY }, [`Bearer ${KEY}`, '"end_time": null'], ['"end_time": "1970-']],
  homeassistant: [
    { url: "http://home.example/", token: KEY },
    ["example/api/events/gatus_alert", KEY, '"status":"triggered","endpoint":"Web/Our shop"'],
    ['"status":"resolved"'],
  ],
  ifttt: [{ "webhook-key": KEY, "event-name": "e" }, [`/trigger/e/with/key/${KEY}`, "ALERT"], ["RESOLVED"]],
  ilert: [{ "integration-key": KEY }, [`/events/gatus/${KEY}`, '"firing"'], ['"resolved"']],
  "incident-io": [
    { url: "https://i.example/1", "auth-token": KEY },
    [KEY, '"firing","deduplication_key":"watchpost-7"'],
    ['"resolved","deduplication_key":"watchpost-7"'],
  ],
  line: [{ "channel-access-token": KEY, "user-ids": ["U1", "U2"] }, [`Bearer ${KEY}`, '"to":"U1"']],
  matrix: [
    { "access-token": KEY, "internal-room-id": "!r:m.example" },
    ["PUT ", "/rooms/!r%3Am.example/send/m.room.message/7-failure-1", KEY],
    ["/7-recovery-1"],
  ],
  messagebird: [{ "access-key": KEY, originator: "1", recipients: "2,3" }, [`AccessKey ${KEY}`, '"2,3"']],
  n8n: [hook, [KEY, '"endpoint_name": "Our shop"', '"resolved": false'], ['"resolved": true']],
  newrelic: [{ "api-key": KEY, "account-id": 4, region: "EU" }, ["nr-data.net/v1/accounts/4/", KEY], ['"INFO"']],
  opsgenie: [
    { "api-key": KEY, "alias-prefix": "a-" },
    ["/v2/alerts ", `GenieKey ${KEY}`, '"alias": "a-web-our-shop"'],
    ["/v2/alerts/a-web-our-shop/close?identifierType=alias", '"note"'],
  ],
  plivo: [{ "auth-id": "MA", "auth-token": KEY, from: "+1", to: ["+2"] }, [basic("MA"), "/MA/", '"dst":"+2"']],
  pushover: [
    { "application-token": KEY, "user-key": KEY, priority: 2 },
    [`token=${KEY}&user=${KEY}&message=Our+shop+is+down`, "priority=2&retry="],
    ["priority=0"],
  ],
  sendgrid: [{ "api-key": KEY, from: "a@a.example", to: "b@a.example, c@a.example" }, ['{"email":"c@a.example"}]']],
  signal: [{ "api-url": "http://s.example", number: "+1", recipients: ["+2"] }, ["/v2/send", '"recipients":["+2"]']],
  signl4: [{ "team-secret": KEY }, [`/webhook/${KEY}`, '"new"'], ['"resolved","X-S4-ExternalID":"watchpost-7"']],
  splunk: [{ "hec-url": "https://s.example", "hec-token": KEY }, [`Splunk ${KEY}`, '"critical"'], ['"ok"']],
  squadcast: [hook, [KEY, '"watchpost-7","status":"trigger"'], ['"watchpost-7","status":"resolve"']],
  twilio: [
    { sid: "$SID", token: KEY, from: "+1", to: "+2", "text-twilio-resolved": "{{[ENDPOINT] OK" },
    [basic("AC"), "/AC/Messages.json", "To=%2B2&Body=Our"],
    ["Body=%7B%7BWeb%2FOur+shop+OK"],
  ],
  vonage: [{ "api-key": KEY, "api-secret": KEY, from: "a", to: "+2" }, [`api_secret=${KEY}&from=a&to=%2B2`]],
  webex: [hook, [KEY, '{"markdown":"Our shop is down']],
  zapier: [hook, [KEY, '"triggered"'], ['"resolved"']],
  zulip: [
    { "bot-email": "b@z.example", "bot-api-key": KEY, domain: "z.example", "channel-id": 3 },
    [basic("b@z.example"), "//z.example/api/v1/messages", "to=3"],
  ],
};

test("a provider that has no action of its own becomes a webhook that sends the service's request", async () => {
  const source = {
    alerting: Object.fromEntries(Object.entries(PROVIDERS).map(([type, [settings]]) => [type, settings])),
    endpoints: [
      {
        name: "shop",
        url: "https://a.example",
        conditions: ["[STATUS] == 200"],
        alerts: Object.keys(PROVIDERS).map((type) => ({ type, "send-on-resolved": true })),
      },
    ],
  };
  const draft = importGatus(scratchDir({ "config.yaml": JSON.stringify(source) }));
  const { named, file, summary } = await imported(draft, { SID: "AC" });
  assert.doesNotMatch(file + summary, /Left out|Not carried over:|hush/);
  for (const [type, [, failure, recovery = []]] of Object.entries(PROVIDERS)) {
    for (const [kind, parts] of Object.entries({ failure, recovery })) {
      const request = requestOf(named(type), kind);
      for (const part of parts) assert.ok(request.includes(part), `${type}: ${part} in ${request}`);
      if (kind === "recovery") assert.doesNotMatch(request, /(?<!Cause(: |%3A\+))got/, type);
    }
    const removed = requestOf(named(type), "recovery", { closeReason: "removed" });
    assert.doesNotMatch(removed, /"(ok|success|INFO)"|\+OK/, type);
    if (named(type).on.includes("recovery")) assert.match(removed, /may.still.be.broken/, type);
    if (named(type).perIncident) continue;
    const group = ["first", "second"].map((name) => ({ id: name, test: { name, tags: [] }, message: `${name}-why` }));
    assert.match(requestOf(named(type), "failure", ...group), /first\W.*second\W.*first-why.*second-why/, type);
  }
  assert.match(requestOf(named("line 2"), "failure"), /"to":"U2"/);
  assert.equal(named("shop").actions.length, Object.keys(PROVIDERS).length + 1);
  assert.deepEqual(
    [named("github").on, named("github").selfAlerts, named("opsgenie").perIncident],
    [["failure"], false, true],
  );
});
