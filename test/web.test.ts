import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { after, describe, test } from "node:test";
import { Ajv2020 } from "ajv/dist/2020.js";
import { acknowledgePath } from "../service/alerting/acknowledge-link.ts";
import { sign } from "../service/base/signing.ts";
import { freePort, needs, until } from "./support/basics.ts";
import { runCli } from "./support/cli.ts";
import { queryOnce, startPostgres } from "./support/postgres.ts";
import { configDir, mailEnv, quickEmail, quickTest, startTarget, startWatchpost } from "./support/service.ts";
import { startSmtp } from "./support/smtp.ts";
import { acknowledgePathIn, apiOf, send } from "./support/web.ts";

const TOKEN = "the-admin-token";
const READ_TOKEN = "a-read-token-of-some-length";
const SECRET = "hunter2-hunter2";
const ODD_NAMES = ["..", 'a/b?c=%41#"\\ <i>ü', "__proto__"];
const LONG_TITLE = "The job that closes the books on the last day of February in a leap year";
const asBrowser = { accept: "text/html" };
const bearer = { authorization: `Bearer ${TOKEN}` };

const stops = [];
const file = { after: (stop) => stops.push(stop) };
after(async () => {
  for (const stop of stops.reverse()) await stop();
});

const postgres = await startPostgres();
file.after(postgres.close);
const [target, smtp, DATABASE_URL] = await Promise.all([startTarget(file), startSmtp(file), postgres.createDatabase()]);
const config = {
  tests: [
    quickTest(target, "shop", { public: true, tags: ["web"], description: "Ask internal-team, ${API_TOKEN}" }),
    quickTest(target, "private-db", { title: "Orders store", renamedFrom: "old-db", tags: ["data"] }),
    {
      name: "yearly",
      title: LONG_TITLE,
      renamedFrom: "leap",
      cron: "0 0 29 2 *",
      public: true,
      checks: [{ type: "succeed" }],
    },
    ...ODD_NAMES.map((name) => ({ name, every: "5s", public: true, checks: [{ type: "succeed" }] })),
  ],
  actions: [quickEmail()],
  maintenance: [{ name: "move", tests: ["yearly"], start: "2020-03-01T22:00:00Z", end: "2020-03-02T01:30:00Z" }],
};
const dir = configDir(config);
const env = { DATABASE_URL, ...mailEnv(smtp), API_TOKEN: SECRET, WATCHPOST_URL: "https://watch.example.com" };
// Two replicas share the tests, so each serves pages about tests that the other runs.
const [guarded, open] = await Promise.all([
  startWatchpost(file, { dir, env: { ...env, WATCHPOST_TOKEN: TOKEN, WATCHPOST_READ_TOKEN: READ_TOKEN } }),
  startWatchpost(file, { dir, env }),
]);
const api = apiOf(guarded, TOKEN);
const statusOf = async (url, options) => (await send(url, options)).status;
const testNamed = async (name) => (await api(`/tests/${encodeURIComponent(`${name} `)}`)).json;
const becomes = (name, state) => until(`${name} to be ${state}`, async () => (await testNamed(name)).state === state);
const mailAbout = (subject, from = 0) =>
  until(subject, () => smtp.messages.slice(from).find((message) => subject.test(message.subject)));
const cli = (args, more) => runCli([...args, "--url", guarded.url], { env: { WATCHPOST_TOKEN: TOKEN, ...more } });
const logIn = (token, next = "") =>
  send(`${guarded.url}/login?next=${encodeURIComponent(next)}`, { method: "POST", body: `token=${token}` });
const cookieOf = ({ headers }) => headers["set-cookie"][0].split(";")[0];
const logOut = (cookie) => send(`${guarded.url}/logout`, { method: "POST", headers: { cookie } });

target.broken.add("shop");
const alert = await mailAbout(/DOWN.*shop/);
const { incident } = await testNamed("shop");
for (const name of ["private-db", ...ODD_NAMES]) await becomes(name, "up");
const [lasting, endedInOutage] = [cookieOf(await logIn(TOKEN)), cookieOf(await logIn(TOKEN))];

describe("access", () => {
  test("with a token, everything but the public routes needs it", async () => {
    const paths = ["/", "/tests/shop", "/incidents", `/incidents/${incident.id}`, "/silences", "/mail", "/metrics"];
    for (const path of [...paths, "/api/v1/tests", "/api/v1/openapi.json"]) {
      assert.equal(await statusOf(guarded.url + path), 401, path);
      assert.equal(await statusOf(guarded.url + path, { headers: { authorization: "Bearer wrong" } }), 401, path);
      assert.equal(await statusOf(guarded.url + path, { headers: bearer }), 200, path);
    }
    for (const path of ["/healthz", "/readyz", "/status", "/badges/shop/status.svg", acknowledgePathIn(alert)]) {
      assert.equal(await statusOf(guarded.url + path, { headers: { host: "any.example" } }), 200, path);
    }
    assert.equal(await statusOf(`${guarded.url}/tests/shop/run`, { method: "POST" }), 401);
  });

  test("without a token, foreign hosts and origins are refused, except at the probes", async () => {
    for (const headers of [{ host: "evil.example" }, { host: "127.0.0.1.evil.example" }, { origin: "null" }]) {
      assert.equal(await statusOf(`${open.url}/api/v1/tests`, { headers }), 403);
      assert.equal(await statusOf(`${open.url}/healthz`, { headers }), 200);
    }
    assert.equal(await statusOf(open.url, { headers: { origin: "http://127.0.0.1:1" } }), 403);
    for (const host of ["localhost:8080", "[::1]", "watch.example.com"]) {
      assert.equal(await statusOf(open.url, { headers: { host } }), 200, host);
    }
  });

  test("a session changes things only from our own pages, and a login leads nowhere else", async () => {
    const { headers } = await logIn(TOKEN, "/mail");
    assert.equal(headers.location, "/mail");
    assert.match(headers["set-cookie"][0], /HttpOnly; SameSite=Lax/);
    const [cookie] = headers["set-cookie"][0].split(";");
    const run = (more) => statusOf(`${guarded.url}/tests/shop/run`, { method: "POST", headers: { cookie, ...more } });
    assert.equal(await run({ origin: guarded.url }), 303);
    for (const more of [{}, { origin: "https://evil.example" }, { "sec-fetch-site": "same-site" }]) {
      assert.equal(await run(more), 403);
    }
    assert.equal(await statusOf(guarded.url, { headers: { cookie: `${cookie}0` } }), 401);
    for (const next of ["//evil.example", "/\\evil.example", "/\t/evil.example", "https://evil.example"]) {
      assert.equal((await logIn(TOKEN, next)).headers.location, "/");
    }
  });

  test("a logout ends that session, also one of 0.1, and no other", async () => {
    for (const cookie of [
      cookieOf(await logIn(TOKEN)),
      `watchpost_session=${sign(TOKEN, "session", Date.now() + 1e6)}`,
    ]) {
      assert.equal(await statusOf(guarded.url, { headers: { cookie } }), 200);
      await logOut(cookie);
      assert.equal(await statusOf(guarded.url, { headers: { cookie } }), 401);
    }
    assert.equal(await statusOf(guarded.url, { headers: { cookie: lasting } }), 200);
  });

  test("the read token reads, changes nothing, and learns no key to a change", async () => {
    const { paths } = (await api("/openapi.json")).json;
    const changes = Object.entries(paths).flatMap(([path, methods]) =>
      Object.keys(methods).flatMap((method) => (method === "get" ? [] : [[method, `/api/v1${path}`]])),
    );
    changes.push(["post", "/silences"], ["post", "/actions/oncall/test"], ["get", "/api/v1/received/1/raw"]);
    const link = acknowledgePathIn(alert);
    const proof = link.split("/").at(-1);
    await queryOnce(DATABASE_URL, `UPDATE deliveries SET detail = 'got ${link} from reply+' || reply_token || '@a.b'`);
    assert.ok((await api(`/incidents/${incident.id}`)).text.includes(proof));

    for (const credential of [
      { authorization: `Bearer ${READ_TOKEN}` },
      { cookie: cookieOf(await logIn(READ_TOKEN)) },
    ]) {
      const headers = { ...credential, origin: guarded.url };
      assert.equal(await statusOf(`${guarded.url}/metrics`, { headers }), 200);
      for (const [method, path] of changes)
        assert.equal(await statusOf(guarded.url + path, { method, headers }), 403, path);
      for (const path of [`/incidents/${incident.id}`, `/api/v1/incidents/${incident.id}`, "/mail"]) {
        const { text } = await send(guarded.url + path, { headers });
        assert.match(text, /got \/ack\/[^/]+\/\[redacted\] from reply\+\[redacted\]@/, path);
      }
    }
  });

  test("an open service and a short token are called so in the log and to operators, and not to strangers", async () => {
    for (const [replica, warning] of [
      [open, /There is no login/],
      [guarded, /WATCHPOST_TOKEN is short enough to guess/],
    ]) {
      await replica.prints(warning);
      assert.match((await send(replica.url, { headers: bearer })).text, warning);
      for (const path of ["/status", "/login"]) assert.doesNotMatch((await send(replica.url + path)).text, warning);
    }
  });

  test("behind a proxy that is not set up, a refused login names the setting", async () => {
    const headers = { origin: "http://watch.internal", "x-forwarded-for": "192.0.2.1" };
    assert.match((await send(`${guarded.url}/login`, { method: "POST", headers })).json.error, /set WATCHPOST_URL/);
  });

  test("guessing at the login is stopped, and scripts go on", async () => {
    for (let guess = 0; guess < 10; guess++) assert.equal((await logIn(`guess${guess}`)).status, 401);
    const { status, headers } = await logIn(TOKEN);
    assert.deepEqual([status, headers["set-cookie"]], [429, undefined]);
    assert.equal((await api("/tests")).status, 200);
    const proxied = await send(`${guarded.url}/login`, { method: "POST", headers: { "x-forwarded-for": "192.0.2.1" } });
    assert.match(proxied.json.error, /until WATCHPOST_TRUST_PROXY names it/);
  });

  test("a large body is refused, whether or not it says how large it is", async () => {
    for (const headers of [{}, { "transfer-encoding": "chunked" }]) {
      const options = { method: "POST", headers, body: "x".repeat(70_000) };
      assert.equal(await statusOf(`${open.url}/api/v1/silences`, options), 413);
    }
  });

  test("the public sees public tests only, and no address, description or failure", async () => {
    const { text } = await send(`${guarded.url}/status`);
    assert.match(text, /1 service is down.*shop/s);
    assert.doesNotMatch(text, /private-db|127\.0\.0\.1|internal-team|Service Unavailable|<i>ü/);
    const badge = (path) => send(`${guarded.url}/badges/${path}`);
    assert.match((await badge("shop/status.svg")).text, /shop: down/);
    assert.match((await badge("yearly/uptime.svg?range=1y")).text, /uptime 1y: unknown/);
    assert.match((await badge(`${encodeURIComponent(ODD_NAMES[1])}/status.svg`)).text, /&lt;i&gt;ü: up/);
    const [hidden, missing] = [await badge("private-db/status.svg"), await badge("private-d/status.svg")];
    assert.deepEqual([hidden.status, hidden.text], [404, missing.text]);
  });

  test("no secret or fingerprint reaches a page or the API", async () => {
    for (const path of ["/", "/tests/shop", `/incidents/${incident.id}`, "/api/v1/tests"]) {
      const { text, headers } = await send(open.url + path);
      assert.match(text, /shop/);
      assert.doesNotMatch(text, new RegExp(`${SECRET}|fingerprint`));
      assert.match(headers["content-security-policy"], /^default-src 'none'; script-src 'self'; style-src 'self';/);
    }
  });
});

describe("the API", () => {
  test("its answers are what its OpenAPI document says", async () => {
    const { paths } = (await api("/openapi.json")).json;
    const reads = Object.entries(paths).filter(([path, { get }]) => get && /^\/(tests|incidents|silences)/.test(path));
    assert.equal(reads.length, 7);
    for (const [path, { get }] of reads) {
      const { json } = await api(path.replace("{name}", "shop").replace("{id}", incident.id));
      const ajv = new Ajv2020({ validateFormats: false });
      assert.ok(ajv.validate(get.responses[200].content["application/json"].schema, json), ajv.errorsText());
    }
  });

  test("pages hold every item once", async () => {
    async function walk(path, pages) {
      let page = (await api(`${path}?limit=2`)).json;
      const items = [...page.items];
      while (page.nextCursor && --pages > 0) {
        page = (await api(`${path}?limit=2&cursor=${page.nextCursor}`)).json;
        items.push(...page.items);
      }
      return items;
    }
    const names = (await walk("/tests", 9)).map(({ name }) => name);
    assert.deepEqual(names, ["shop", "private-db", "yearly", ...ODD_NAMES].sort());
    await until("six results", async () => (await api("/tests/shop/results")).json.items.length >= 6);
    const walked = await walk("/tests/shop/results", 3);
    const { items } = (await api("/tests/shop/results")).json;
    const start = items.findIndex(({ startedAt }) => startedAt === walked[0].startedAt);
    assert.deepEqual(walked, items.slice(start, start + 6));
  });

  test("a test of any name has its page", async () => {
    const links = (await send(open.url)).text.match(/(?<=href=")\/tests\/[^"]+/g);
    assert.equal(links.length, 6);
    for (const link of links) assert.equal(await statusOf(open.url + link), 200, link);
  });

  test("a test that has not run is unknown until it is run on request", async () => {
    const { items } = (await api("/tests?state=unknown")).json;
    assert.deepEqual(
      items.map(({ name }) => name),
      ["yearly"],
    );
    assert.equal((await api("/tests/yearly/run", "POST")).status, 202);
    await becomes("yearly", "up");
  });

  test("bad requests are told what is wrong", async () => {
    for (const [status, message, ...request] of [
      [404, /did you mean "shop"/, "/tests/shpo"],
      [404, /no such incident/, "/incidents/1"],
      [400, /^limit: /, "/tests?limit=0"],
      [400, /^cursor: /, "/incidents?cursor=e30"],
      [400, /NUL/, "/incidents?test=%00"],
      [405, /Use GET/, "/tests", "DELETE"],
      [400, /Name tests or tags/, "/silences", "POST", { for: "1h" }],
      [400, /^for: "soon" is not a duration/, "/silences", "POST", { tests: "shop", for: "soon" }],
      [400, /no tag "wbe"; did you mean "web"/, "/silences", "POST", { tags: ["wbe"], for: "1h" }],
    ]) {
      const answer = await api(...request);
      assert.equal(answer.status, status, request[0]);
      assert.match(answer.json.error, message);
    }
  });
});

describe("metrics", () => {
  test("they follow Prometheus's conventions", needs("promtool"), async () => {
    const { text: input } = await send(`${open.url}/metrics`);
    const { status, stderr } = spawnSync("promtool", ["check", "metrics"], { input, encoding: "utf8" });
    assert.deepEqual({ status, stderr }, { status: 0, stderr: "" });
  });

  test("each replica reports every test", async () => {
    for (const { url } of [open, guarded]) {
      const lines = (await send(`${url}/metrics`, { headers: bearer })).text.split("\n");
      for (const line of [
        'watchpost_test_up{test="shop"} 0',
        'watchpost_test_up{test="a/b?c=%41#\\"\\\\ <i>ü"} 1',
        'watchpost_test_incident_open{test="shop"} 1',
        'watchpost_outbox_depth{action="oncall"} 0',
        "watchpost_database_up 1",
      ]) {
        assert.ok(lines.includes(line), line);
      }
    }
  });
});

describe("operating", () => {
  test("a mistake in a form comes back beside its field, with what was typed", async () => {
    for (const [path, body, expected] of [
      ["/silences", "tests=shpo&for=2h&reason=kept", /value="shpo".{0,99}class="mistake".{0,99}did you mean.*"kept"/s],
      ["/silences", "for=2h", /id="silence-tests-mistake">\s*Name tests or tags.*"2h" selected/s],
      [`/incidents/${incident.id}/acknowledge`, `by=${"x".repeat(101)}`, /value="x{101}".*id="by-mistake">.*100/s],
    ]) {
      const { status, text } = await send(open.url + path, { method: "POST", body });
      assert.equal(status, 400);
      assert.match(text, expected);
    }
  });

  test("a form that fails says that nothing was saved, and keeps what was typed unless it is not ours", async () => {
    const body = `token=${TOKEN}`;
    const post = (url, body, more) => send(url, { method: "POST", body, headers: { ...asBrowser, ...more } });
    const ended = await post(`${guarded.url}/notices`, "title=%3Ckept%3E");
    assert.equal(ended.status, 401);
    assert.match(ended.text, /Nothing was saved.*session has ended.*href="\/login".*Send it again.*<pre>&lt;kept&gt;/s);
    const gone = await post(`${open.url}/incidents/none/acknowledge`, "by=kept");
    assert.match(gone.text, /Nothing was saved.*no such incident.*<pre>kept/s);
    assert.doesNotMatch(gone.text, /Send it again/);
    for (const path of ["/notices", "/login"]) {
      const foreign = await post(guarded.url + path, body, { origin: "https://other.example" });
      assert.equal(foreign.status, 403);
      assert.doesNotMatch(foreign.text, new RegExp(`${TOKEN}|Send it again`));
    }
  });

  test("pages call a test by its title, the silence form takes that, and the API names the name", async () => {
    assert.match((await send(`${open.url}/incidents?test=private-db`)).text, /<h1>Incidents of Orders store/);
    assert.equal(await statusOf(`${open.url}/silences`, { method: "POST", body: "tests=orders+store&for=1h" }), 303);
    assert.match((await send(`${open.url}/silences`)).text, /"Tests">Orders store</);
    const [{ id, tests }] = (await api("/silences")).json.items;
    assert.deepEqual(tests, ["private-db"]);
    await api(`/silences/${id}`, "DELETE");
    const { json } = await api("/silences", "POST", { tests: "Orders store", for: "1h" });
    assert.match(json.error, /"Orders store" is the title of "private-db"/);
  });

  test("a former name leads to the test, and the badge of a long title fits a phone", async () => {
    assert.equal((await send(`${open.url}/tests/old-db?range=1y`)).headers.location, "/tests/private-db?range=1y");
    assert.equal((await testNamed("old-db")).name, "private-db");
    assert.match((await send(`${open.url}/incidents?test=old-db`)).text, /<h1>Incidents of Orders store/);
    assert.equal(await statusOf(`${open.url}/badges/old-db/status.svg`), 404);
    const { text } = await send(`${open.url}/badges/leap/status.svg`);
    assert.ok(text.includes(`<title>${LONG_TITLE}`));
    assert.ok(Number(/width="(\d+)"/.exec(text)[1]) <= 300, text);
  });

  test("a maintenance window shows its dates", async () => {
    assert.match((await send(`${open.url}/silences`)).text, /move.*Over.*2020-03-01 22:00.*2020-03-02 01:30/s);
  });

  test("the link in an alert acknowledges only once it is confirmed, and only while it is valid", async () => {
    const path = acknowledgePathIn(alert);
    assert.ok(alert.html.includes(`href="https://watch.example.com${path}"`));
    const [delivery] = await queryOnce(DATABASE_URL, `SELECT id, reply_token AS "replyToken" FROM deliveries`);
    assert.match((await send(open.url + path)).text, /Acknowledge this incident\?/);
    assert.equal(await statusOf(guarded.url + path.slice(0, -1), { method: "POST" }), 404);
    assert.equal(await statusOf(guarded.url + acknowledgePath(delivery, 0), { method: "POST" }), 410);
    assert.equal((await testNamed("shop")).incident.acknowledgedBy, undefined);

    assert.equal(await statusOf(guarded.url + path, { method: "POST" }), 303);
    assert.equal((await testNamed("shop")).incident.acknowledgedBy, "oncall@example.com");
    target.broken.delete("shop");
    assert.equal(acknowledgePathIn(await mailAbout(/RECOVERED.*shop/)), undefined);
    assert.match((await send(open.url + path)).text, /It is over/);
    assert.equal((await api(`/incidents/${incident.id}/acknowledge`, "POST")).status, 409);
  });

  test("silence holds an alert until it is ended; ack and status show the incident", async () => {
    const silence = JSON.parse((await cli(["silence", "--tag", "data", "--for", "2h", "--json"])).stdout);
    assert.match((await cli(["silence", "--list"])).stdout, new RegExp(`${silence.id} +tag data +1h 59m`));
    await target.checked("private-db", 2);
    target.broken.add("private-db");
    await becomes("private-db", "down");
    await target.checked("private-db", 2);
    const { id } = (await testNamed("private-db")).incident;
    assert.match(
      (await send(`${open.url}/incidents/${id}`)).text,
      /<h1>Orders store is down.*have not been told.*silenced until/s,
    );
    const [held] = (await testNamed("private-db")).incident.standings;
    assert.deepEqual([held.standing, held.until], ["held", silence.endsAt]);
    assert.match((await cli(["status"])).stdout, /held for 1h 59m: oncall@example.com \(silenced by \w+\)/);
    // Each replica counts the recipients of its own tests.
    const scrapes = await Promise.all([guarded, open].map(({ url }) => send(`${url}/metrics`, { headers: bearer })));
    assert.equal(scrapes.filter(({ text }) => /^watchpost_recipients{standing="held"} 1$/m.test(text)).length, 1);

    assert.equal((await cli(["silence", "--end", "--tag", "data"])).code, 0);
    await mailAbout(/DOWN.*Orders store/);
    const acknowledged = await cli(["ack", "private-db", "--by", "night shift"]);
    assert.deepEqual([acknowledged.code, acknowledged.stdout], [0, "private-db is acknowledged by night shift.\n"]);
    const status = await cli(["status"]);
    assert.equal(status.code, 1);
    assert.match(status.stdout, /^DOWN +private-db +for .*, acknowledged by night shift: status: expected 2xx/);
  });

  test("the commands say what is wrong", async () => {
    const nowhere = `http://127.0.0.1:${await freePort()}`;
    for (const [code, message, outcome] of [
      [1, /Nothing to acknowledge: shop is not down/, await cli(["ack", "shop"])],
      [2, /did you mean "shop"/, await cli(["silence", "shpo", "--for", "1h"])],
      [2, /needs its admin token. Set WATCHPOST_TOKEN/, await cli(["status"], { WATCHPOST_TOKEN: "" })],
      [2, /Cannot reach Watchpost.*connection refused/, await runCli(["status"], { env: { WATCHPOST_URL: nowhere } })],
    ]) {
      assert.match(outcome.stderr, message);
      assert.equal(outcome.code, code);
    }
  });

  test("a reload that would leave no tests is refused, and shows as a trouble", async () => {
    const troubled = async () => (await send(open.url)).text.includes("Watchpost cannot reload its configuration");
    dir.write({ tests: [] });
    await until("the trouble", troubled);
    const { code, stdout, stderr } = await cli(["status", "--json"]);
    assert.deepEqual([code, JSON.parse(stdout).length], [1, config.tests.length]);
    assert.match(stderr, /^TROUBLE +watchpost:config .*no tests left/);
    dir.write(config);
    await until("its end", async () => !(await troubled()));
  });

  test("without the database pages say so and metrics go on; a link mailed meanwhile works afterwards", async () => {
    await postgres.stop();
    const page = await send(open.url, { headers: { accept: "text/html" } });
    assert.equal(page.status, 503);
    assert.match(page.text, /The database is out of reach/);
    const form = await send(`${open.url}/notices`, { method: "POST", headers: asBrowser, body: "title=a&text=kept" });
    assert.match(form.text, /Nothing was saved.*The database is out of reach.*Send it again.*<pre>kept/s);
    assert.equal((await api("/tests")).status, 503);
    const metrics = await send(`${open.url}/metrics`);
    assert.match(metrics.text, /^watchpost_database_up 0$.*^watchpost_runs_total/ms);
    assert.doesNotMatch(metrics.text, /watchpost_test_up/);

    assert.equal(await statusOf(guarded.url, { headers: { cookie: lasting } }), 503);
    assert.equal((await logOut(endedInOutage)).status, 303);

    const before = smtp.messages.length;
    target.broken.add("shop");
    const link = open.url + acknowledgePathIn(await mailAbout(/DOWN.*shop/, before));
    await postgres.start();
    await until("the link to work", async () => (await statusOf(link, { method: "POST" })) === 303);
    assert.equal((await testNamed("shop")).incident.acknowledgedBy, "oncall@example.com");
    const stored = async () => (await queryOnce(DATABASE_URL, "SELECT FROM ended_sessions")).length;
    await until("the logout to be stored with the two before it", async () => (await stored()) === 3);
  });
});
