import assert from "node:assert/strict";
import { test } from "node:test";
import { failureOf, recoveryOf, SINCE } from "../../../test/support/alerts.ts";
import { PROVIDERS, SECRET, startProvider } from "../../../test/support/providers.ts";
import { Routing } from "../../outbox/routing.ts";
import { actionSchema, actionTypeOf } from "../registry.ts";
import { tryAction } from "../trial.ts";

const publicUrl = "https://watch.example.com";
const CHATS = PROVIDERS.filter((type) => type !== "pagerduty");
const AWKWARD = "` <!channel> <@1> @everyone </code> [x](https://evil.example) <https://evil.example|x> & *店😀*\n\\";

async function start(t, type, keys = () => ({})) {
  const standIn = await startProvider(t, type);
  const action = actionSchema.parse({ ...standIn.action, ...keys(standIn) });
  async function send(...alerts) {
    const delivery = { id: "d1", recipient: "", replyToken: "token", alerts, at: SINCE + 90_000 };
    await actionTypeOf(action).perform(action, delivery, { publicUrl });
    assert.deepEqual(standIn.faults, []);
    return standIn.shown.at(-1);
  }
  return { standIn, action, send };
}

/** A failure that says `text` wherever it can. */
function saying(text, name, changes) {
  const failures = Array.from({ length: 8 }, (_, n) =>
    n % 2
      ? { check: text + n, message: text }
      : { check: text, message: text, place: text, expected: text, seen: text },
  );
  const about = { name, title: text, description: text, tags: [text] };
  return failureOf(name, { test: about, message: text, cause: `${text}!`, failures, dependants: [text], ...changes });
}

for (const type of PROVIDERS) {
  test(`${type} says what failed and for how long, under the test's title, with links`, async (t) => {
    const { send } = await start(t, type);
    const { text, links } = await send(failureOf("shop", { test: { name: "shop", title: "Online shop", tags: [] } }));
    assert.match(text, /Online shop is down.*queue\.depth: expected `?less than 100`?, seen `?412.*So far: 1m 30s/s);
    assert.equal(links.length, 2);
    assert.equal(links[0], `${publicUrl}/incidents/incident-shop`);
    assert.match(links[1], /^https:\/\/watch\.example\.com\/ack\/d1\/[\w.-]+$/);
  });

  test(`${type} takes any text at any length, which mentions nobody and links nowhere`, async (t) => {
    const { send } = await start(t, type);
    for (const said of [AWKWARD, " ", ...[AWKWARD, "&", "😀", "_"].map((unit) => unit.repeat(600))]) {
      const notices = Array.from({ length: 6 }, (_, n) => saying(said, `watchpost:${n}`, { title: said }));
      const storm = Array.from({ length: 7 }, (_, n) => saying(said, `shop-${n}`));
      for (const alerts of type === "pagerduty" ? [[storm[0]]] : [[storm[0]], [...storm, ...notices]]) {
        const { links } = await send(...alerts);
        assert.ok(links.every((link) => link.startsWith(publicUrl)) && links.at(-1).includes("/ack/"), String(links));
      }
    }
  });
}

for (const type of CHATS) {
  test(`${type} tells an outage, a warning and a recovery apart, and counts a group`, async (t) => {
    const { send } = await start(t, type);
    const down = await send(failureOf());
    const degraded = await send(failureOf("shop", { warning: true }));
    const recovered = await send(recoveryOf());
    assert.equal(new Set([down.look, degraded.look, recovered.look]).size, 3);
    assert.match(degraded.text, /shop is degraded/);
    assert.match(recovered.text, /shop has recovered.*Lasted: 4m 10s/s);
    assert.deepEqual(recovered.links, [`${publicUrl}/incidents/incident-shop`]);
    assert.equal((await send(recoveryOf("cart"), failureOf("shop", { warning: true }))).look, degraded.look);
    assert.equal((await send(recoveryOf(), failureOf("watchpost:x", { title: "Trouble" }))).look, down.look);

    const { text } = await send(...Array.from({ length: 25 }, (_, n) => failureOf(`shop-${n}`)));
    assert.match(text, /25 tests are down.*shop-4 is down.*Also down \(20\): `?shop-5, .*shop-24/s);
  });
}

test("ntfy is urgent only about an outage", async (t) => {
  const { send, standIn } = await start(t, "ntfy", () => ({ priority: 5 }));
  for (const alert of [failureOf(), failureOf("shop", { warning: true }), recoveryOf()]) await send(alert);
  assert.deepEqual(
    standIn.shown.map(({ priority }) => priority),
    [5, 3, 3],
  );
});

test("PagerDuty gets a trigger and a resolve for each incident, even one that is over, and no reminders", async (t) => {
  const { send, standIn, action } = await start(t, "pagerduty");
  const [shop, cart] = [recoveryOf("shop"), recoveryOf("cart", { warning: true })];
  await send({ ...shop, kind: "failure" }, { ...cart, kind: "failure" }, shop, cart);
  assert.deepEqual(
    standIn.shown.map((event) => [event.action, event.incident, event.look]),
    [
      ["trigger", "incident-shop", "info"],
      ["trigger", "incident-cart", "info"],
      ["resolve", "incident-shop", undefined],
      ["resolve", "incident-cart", undefined],
    ],
  );
  assert.match(standIn.shown[0].text, /^shop was down for 4m 10s and has recovered.*Lasted: 4m 10s/s);
  assert.equal((await send(failureOf())).look, "critical");
  assert.equal((await send(failureOf("cart", { warning: true }))).look, "warning");
  const { groupSize, targets } = new Routing({ actions: [action], tests: [] }, {}).channel("pagerduty");
  assert.deepEqual([groupSize, targets[0].wantsReminders], [1, false]);
});

test("a test alert to PagerDuty is resolved even if the action hears only of failures", async (t) => {
  const { standIn, action } = await start(t, "pagerduty", () => ({ on: ["failure"] }));
  await tryAction(action, {});
  assert.deepEqual([standIn.shown.length, standIn.open.size], [2, 0]);
});

const answering =
  (...answer) =>
  (standIn) => ((standIn.answer = answer), {});
const limited = (wait) => answering(429, { retry_after: wait }, { "retry-after": String(wait) });
const versioned = (standIn) => (limited(3)(standIn), { url: standIn.action.url.replace("/api/", "/api/v10/") });
const telegramSays = (status, more) => answering(status, { ok: false, error_code: status, description: "No", ...more });

for (const [type, what, keys, failureClass, message, pauseMs] of [
  ["slack", "a revoked webhook", ({ origin }) => ({ url: `${origin}/services/x` }), "ours", /no_service; check/],
  ["slack", "a 400 about the channel", answering(400, "channel_not_found"), "ours", /channel_not_found/],
  ["slack", "a refusal with a 200", answering(200, "invalid_payload"), "permanent", /invalid_payload/],
  ["slack", "a refusal in JSON", answering(200, { ok: false, error: "invalid_token" }), "ours", /invalid_token/],
  ["slack", "a rate limit", answering(429, "rate_limited", { "retry-after": "30" }), "temporary", /429/, 30_000],
  ["slack", "a web page", answering(200, "<!DOCTYPE html><p>Log in"), "ours", /web page/],
  ["slack", "its token said back", answering(500, `no such hook ${SECRET}`), "temporary", /hook \[redacted\]/],
  ["discord", "a wait in milliseconds", limited(1500), "temporary", /429/, 1500],
  ["discord", "a wait in seconds", versioned, "temporary", /429/, 3000],
  ["discord", "its proxy's wait", answering(429, "1015", { "retry-after": "60" }), "temporary", /429/, 60_000],
  ["teams", "a wrong signature", ({ origin }) => ({ url: `${origin}/invoke?sig=other-one` }), "ours", /401/],
  ["teams", "a stopped workflow", answering(400, { error: { code: "WorkflowTriggerIsNotEnabled" } }), "ours", /off/],
  ["teams", "a 429 within a 200", answering(200, "Teams endpoint returned HTTP error 429"), "temporary", /429/],
  ["telegram", "a wrong token", () => ({ token: "2:another" }), "ours", /Unauthorized; check the token/],
  ["telegram", "a wrong chat", () => ({ chat: "-5" }), "ours", /chat not found; check chat/],
  ["telegram", "a wait", telegramSays(429, { parameters: { retry_after: 7 } }), "temporary", /429/, 7000],
  [
    "telegram",
    "its status said twice",
    telegramSays(429, { description: "Too Many Requests: wait" }),
    "temporary",
    /429 Too Many Requests: wait$/,
  ],
  ["telegram", "a moved group", telegramSays(400, { parameters: { migrate_to_chat_id: -9 } }), "ours", /chat to -9/],
  ["telegram", "a refusal with a 200", answering(200, { ok: false, description: "No" }), "permanent", /No/],
  ["ntfy", "a missing token", () => ({ token: undefined }), "ours", /forbidden/],
  ["pagerduty", "a wrong key", () => ({ routingKey: "another-key" }), "ours", /check routingKey/],
]) {
  test(`${type}: ${what}`, async (t) => {
    const { send } = await start(t, type, keys);
    await assert.rejects(send(failureOf()), { failureClass, message, pauseMs });
  });
}

test("a mistake in the config names the fix, and not the secret", () => {
  for (const [keys, advice] of [
    [{ type: "slack", url: `hooks.slack.com/${SECRET}` }, /starts with http/],
    [{ type: "ntfy", url: "https://ntfy.sh/" }, /ends in the topic/],
    [{ type: "telegram", token: `https://api.telegram.org/bot1:${SECRET}`, chat: 1 }, /the token alone/],
    [{ type: "telegram", token: "1:a", chat: "ops" }, /chat's number/],
    [{ type: "pagerduty", routingKey: "" }, /the token alone/],
  ]) {
    const { message } = actionSchema.safeParse({ name: "chat", ...keys }).error;
    assert.match(message, advice);
    assert.ok(!message.includes(SECRET));
  }
});
