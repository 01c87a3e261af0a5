import assert from "node:assert/strict";
import { createServer } from "node:http";
import { test } from "node:test";
import { freePort, listen, until } from "./support/basics.ts";
import { runCli } from "./support/cli.ts";
import { configDir, mailEnv, quickEmail, quickTest, startTarget, startWatchpost } from "./support/service.ts";
import { startSmtp } from "./support/smtp.ts";
import { apiOf, send } from "./support/web.ts";

test(
  "a warning, a recheck, a canary and a maintenance window, in a running service",
  { concurrency: true },
  async (t) => {
    const [target, smtp, closed, canaryPort] = await Promise.all([
      startTarget(t),
      startSmtp(t),
      freePort(),
      freePort(),
    ]);
    let depth = 500;
    const queue = createServer((_, response) => response.end(JSON.stringify({ depth })));
    const url = `http://127.0.0.1:${await listen(t, queue)}`;
    const config = {
      canaries: [{ type: "tcp", host: "127.0.0.1", port: canaryPort }],
      tests: [
        quickTest(target, "queue", {
          checks: [{ type: "http", url, warn: { body: { json: { "$.depth": { lt: 100 } } } } }],
          warnActions: "chat",
        }),
        quickTest(target, "hourly", { every: "1h", failAfter: 3, recheckAfter: "1s" }),
        quickTest(target, "planned"),
        ...["far", "further"].map((name) =>
          quickTest(target, name, { checks: [{ type: "tcp", host: "127.0.0.1", port: closed }] }),
        ),
      ],
      actions: [quickEmail(), quickEmail("chat")],
      maintenance: [{ name: "always", tests: "planned", start: "2020-01-01T00:00Z", end: "2099-01-01T00:00Z" }],
    };
    target.broken.add("hourly").add("planned");
    const service = await startWatchpost(t, { config, env: mailEnv(smtp) });
    const api = apiOf(service);
    const mails = (subject) => smtp.messages.filter((message) => subject.test(message.subject));
    const mailAbout = (subject) => until(subject, () => mails(subject)[0]);

    await Promise.all([
      t.test("a degraded test is up, and only its warnActions hear of that", async () => {
        await mailAbout(/DEGRADED.*queue/);
        assert.equal((await api("/tests/queue")).json.state, "degraded");
        const { text } = await send(`${service.url}/metrics`);
        assert.match(text, /^watchpost_test_up{test="queue"} 1$.*^watchpost_test_degraded{test="queue"} 1$/ms);
        depth = 1;
        await mailAbout(/RECOVERED.*queue was degraded/);
        assert.deepEqual(
          mails(/queue/).flatMap(({ envelope }) => envelope.to),
          ["chat@example.com", "chat@example.com"],
        );
        const { uptime, degradedMs } = (await api("/tests/queue/uptime")).json;
        assert.deepEqual([uptime, degradedMs > 0], [1, true]);
      }),

      t.test("an hourly test is rechecked until failAfter, and no further", async () => {
        await until("its alert", () => smtp.messages.some(({ text }) => /hourly/.test(text)));
        await target.checked("planned", 3);
        assert.equal(target.count("hourly"), 3);
      }),

      t.test("maintenance counts for neither side", async () => {
        const { uptime, downMs } = await until("failed runs in maintenance", async () => {
          const { json } = await api("/tests/planned/uptime");
          return json.maintenanceMs > 1000 && json.failed > 1 && json;
        });
        assert.deepEqual([uptime, downMs], [undefined, 0]);
      }),

      t.test("no answer counts only while a canary passes, and until then there is one self-alert", async () => {
        await mailAbout(/own network is down/);
        const { state, lastResult } = (await api("/tests/far")).json;
        assert.deepEqual([state, mails(/far|cannot run/).length], ["unknown", 0]);
        assert.match(lastResult.message, /^no canary passes .* nothing of the target: connection refused/);
        const canary = createServer().listen(canaryPort, "127.0.0.1");
        t.after(() => canary.close());
        await mailAbout(/DOWN.*far/);
        await until("the end", () => smtp.messages.some(({ text }) => /Resolved: Watchpost's own network/.test(text)));
      }),
    ]);
  },
);

test("validate points out a test that is slow to alert", async () => {
  const timed = (name, schedule) => ({ name, ...schedule, checks: [{ type: "succeed" }], actions: ["oncall"] });
  const tests = [
    timed("daily", { every: "24h" }),
    timed("nightly", { cron: "0 3 * * *" }),
    timed("rechecked", { cron: "0 3 * * *", recheckAfter: "5m" }),
    timed("never", { every: "2h", recheckAfter: "never" }),
  ];
  const { stdout } = await runCli(["validate", "--config", configDir({ tests, actions: [quickEmail()] }).path]);
  assert.deepEqual(stdout.match(/"\w+" can take \w+/g), ['"nightly" can take 1d', '"never" can take 2h']);
});
