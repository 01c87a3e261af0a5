import assert from "node:assert/strict";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { test } from "node:test";
import PostalMime from "postal-mime";
import { Database } from "../service/store/database.ts";
import { findEmbedded } from "../service/store/embedded/server.ts";
import { listen, until } from "./support/basics.ts";
import { SECRET, startProvider } from "./support/providers.ts";
import { quickEmail, quickTest, startTarget, startWatchpost } from "./support/service.ts";
import { exit, startScriptedSsh } from "./support/ssh.ts";
import { send } from "./support/web.ts";

test("one outage, through ssh, ses2, chat and a pager that is down until it is over", async (t) => {
  const target = await startTarget(t);
  const ssh = await startScriptedSsh(t, { onExec: ({ accept }) => exit(accept(), 1) });
  const [pager, chat] = await Promise.all([startProvider(t, "pagerduty"), startProvider(t, "slack")]);
  pager.answer = [503, `no ${pager.action.routingKey} today`];
  const mails = [];
  const receiver = createServer(async (request, response) => {
    const body = await json(request);
    mails.push(await PostalMime.parse(Buffer.from(body.Content.Raw.Data, "base64")));
    response.end(JSON.stringify({ MessageId: `m${mails.length}` }));
  });
  const origin = `http://127.0.0.1:${await listen(t, receiver)}`;
  const routes = [pager, chat].map(({ action }) => ({
    ...action,
    groupWait: "0s",
    groupInterval: "0s",
    selfAlerts: false,
  }));
  const restart = { name: "restart", type: "ssh", ...ssh.login, commands: "restart {{ test.name }}", cooldown: "0s" };
  const service = await startWatchpost(t, {
    config: {
      tests: [quickTest(target, "shop", { actions: ["oncall", "pagerduty", "slack", "restart"] })],
      actions: [quickEmail("oncall", { type: "ses2", attachEvidence: true }), ...routes, restart],
    },
    env: {
      WATCHPOST_URL: "https://watch.example.com",
      SES_REGION: "eu-west-1",
      SES_USERNAME: "AKIASENDER",
      SES_SECRET_ACCESS_KEY: "dummy-secret",
      MAIL_FROM: "watchpost@example.com",
      AWS_ENDPOINT_URL: origin,
      AWS_EC2_METADATA_DISABLED: "true",
    },
  });
  const mailAbout = (words) => until(words, () => mails.find(({ text }) => text.includes(words)));
  const get = async (path) => (await send(service.url + path)).text;
  const post = (path) => send(service.url + path, { method: "POST" });

  target.broken.add("shop");
  const [evidence] = (await mailAbout("shop is down")).attachments;
  assert.match(Buffer.from(evidence.content).toString(), /503 Service Unavailable.*out of order/s);
  await mailAbout(`exit code of "restart 'shop'": expected 0, got 1`);

  await until("the failing route", async () => /through pagerduty are failing.*503/s.test(await get("/")));
  assert.match(await get("/actions"), /2 actions are failing.*no \[redacted\] today/s);
  assert.match((await post("/actions/pagerduty/test")).text, /the test alert was not sent.*503/s);
  assert.equal((await post("/actions/restart/test")).status, 409);
  assert.match((await post("/actions/oncall/test")).text, /the test alert was accepted/);
  assert.doesNotMatch((await mailAbout("[TEST]")).text, /\/ack\//);

  const { links } = await until("the chat message", () => chat.shown[0]);
  const { pathname: link } = new URL(links.at(-1));
  await get(link);
  assert.match(await get(link), /Acknowledge as a reader of slack/, "a preview of the link acknowledges nothing");
  await post(link);
  assert.match(await get(link), /Acknowledged by a reader of slack/);

  target.broken.clear();
  await mailAbout("shop has recovered");
  // From here on, only a test that is taken brings the next attempt forward.
  const database = new Database(await findEmbedded(service.data), 1);
  const putOff = `UPDATE lanes SET last_attempt_at = now() + interval '1 hour', version = version + 1
    WHERE action = 'pagerduty' AND claimed_until IS NULL RETURNING action`;
  await until("a pause between attempts", async () => (await database.query(putOff)).length > 0);
  await database.close();
  pager.answer = undefined;
  assert.match((await post("/actions/pagerduty/test")).text, /the test alert was accepted.*202/s);
  await until("the events of the test and of the outage", () => pager.shown.length === 4);

  const ofOutage = pager.shown.filter(({ incident }) => links[0].endsWith(incident));
  assert.deepEqual(
    ofOutage.map(({ action }) => action),
    ["trigger", "resolve"],
  );
  assert.match(`${ofOutage[0].look} ${ofOutage[0].text}`, /^info shop was down for \S+ and has recovered/);
  assert.deepEqual([pager.open.size, pager.faults, chat.faults], [0, [], []]);

  chat.answer = [400, "channel_not_found"];
  const refused = /data-live.*the test alert was not sent.*actions? (is|are) failing.*Failing.*channel_not_found/s;
  assert.match((await post("/actions/slack/test")).text, refused);
  assert.match(await get("/actions/slack/test"), refused);
  assert.match(await get("/actions"), /Failing.*channel_not_found/s);
  chat.answer = undefined;
  assert.doesNotMatch((await post("/actions/slack/test")).text, /channel_not_found/);
  assert.deepEqual(ssh.commands, ["restart 'shop'"]);
  await service.stop();
  const { stdout, stderr } = service;
  assert.match(stdout + stderr, /answered 503/);
  assert.doesNotMatch(stdout + stderr, new RegExp(`${SECRET}|${pager.action.routingKey}|correct horse|dummy-secret`));
});
