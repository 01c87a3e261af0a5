import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { findProgram, freePort, needs, scratchDir, until } from "../support/basics.ts";
import { launchBrowser } from "../support/browser.ts";
import { runCli } from "../support/cli.ts";
import { startIdentityProvider } from "../support/identity-provider.ts";
import { startPostgres } from "../support/postgres.ts";
import { configDir, mailEnv, quickEmail, quickTest, startTarget, startWatchpost } from "../support/service.ts";
import { startSmtp } from "../support/smtp.ts";
import { send } from "../support/web.ts";

const READ_TOKEN = "a-read-token-of-some-length";
const ACCOUNTS = {
  operator: { name: "Night Shift", groups: ["sre", "staff"] },
  viewer: { name: "Help Desk", email: "help@example.com", email_verified: true },
  unverified: { email: "boss@example.com", email_verified: false },
  outsider: { email: "someone@example.org", email_verified: true },
};

const MANUAL = readFileSync(new URL("../../docs/reference/access.md", import.meta.url), "utf8");
const [, MANUALS_BLOCK] = /```nginx\n(.*?)```/s.exec(MANUAL);

/** Behind the manual's block, requests take turns between two replicas: one gets the sub-path, and one does not. */
async function startNginx(t, port, [keeping, stripping]) {
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) => `${name}_temp_path ${name};`);
  const dir = scratchDir({
    "nginx.conf": `daemon off; master_process off; pid nginx.pid; events {}
      http {
        access_log off; ${temporary.join(" ")}
        map $request_uri $stripped { ~^/watch(/.*) $1; }
        upstream ways { server unix:WAYS/keep; server unix:WAYS/strip; }
        server { listen unix:WAYS/keep; location /watch/ { proxy_pass ${keeping.url}; } }
        server { listen unix:WAYS/strip; location /watch/ { proxy_pass ${stripping.url}$stripped; } }
        server {
          listen 127.0.0.1:${port};
          ${MANUALS_BLOCK.replace("127.0.0.1:8080", "ways")}
        }
      }`.replaceAll("WAYS", scratchDir()),
  });
  const nginx = spawn(findProgram("nginx"), ["-p", dir, "-c", "nginx.conf", "-e", "error.log"], { stdio: "inherit" });
  t.after(() => nginx.kill() && once(nginx, "exit"));
  await until("nginx", () => send(`http://127.0.0.1:${port}/watch/healthz`).catch(() => false));
}

test("a team behind nginx, with OpenID Connect", { ...needs("chromium"), ...needs("nginx") }, async (t) => {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}/watch`;
  const provider = await startIdentityProvider(t, `${url}/login/callback`, ACCOUNTS);
  provider.down = true;
  const [target, smtp, postgres] = await Promise.all([startTarget(t), startSmtp(t), startPostgres()]);
  const slashed = { name: "api/health", public: true, every: "5s", checks: [{ type: "succeed" }] };
  const dir = configDir({ tests: [quickTest(target, "shop", { public: true }), slashed], actions: [quickEmail()] });
  const env = {
    ...mailEnv(smtp),
    ...provider.env,
    DATABASE_URL: await postgres.createDatabase(),
    WATCHPOST_URL: url,
    WATCHPOST_READ_TOKEN: READ_TOKEN,
    WATCHPOST_TRUST_PROXY: "127.0.0.1",
    WATCHPOST_OIDC_OPERATORS: "boss@example.com, group:sre",
    WATCHPOST_OIDC_VIEWERS: "@example.com",
  };
  const replicas = await Promise.all([startWatchpost(t, { dir, env }), startWatchpost(t, { dir, env })]);
  await startNginx(t, port, replicas);
  const browser = await launchBrowser();
  t.after(() => browser.close().then(postgres.close));
  target.broken.add("shop");
  const alert = await until("the alert", () => smtp.messages.find(({ subject }) => subject.includes("shop")));
  const [incidentUrl] = /http\S+\/incidents\/\S+/.exec(alert.text);

  const astray = [];
  const shows = (page, text) => page.getByText(text).first().waitFor();
  const press = (page, name) => page.getByRole("button", { name }).click();
  const cookieOf = async (page) => (await page.context().cookies(url)).find(({ name }) => name === "watchpost_session");
  const statusWith = async ({ name, value }, at) =>
    (await send(at, { headers: { cookie: `${name}=${value}` } })).status;
  async function logIn(account, address = `${url}/`) {
    const page = await browser.newPage();
    page.on("response", (one) => one.status() === 404 && !one.url().endsWith(".ico") && astray.push(one.url()));
    await page.goto(address);
    await until("the provider", async () => {
      await page.getByRole("link", { name: "Log in with" }).click();
      await page.getByLabel("Account").or(page.locator(".notice")).waitFor();
      return page.getByLabel("Account").isVisible();
    });
    await page.getByLabel("Account").fill(account);
    await press(page, "Continue");
    await page.waitForURL(`${url}/**`);
    return page;
  }

  await t.test("a provider that is down stops nothing but the login, which names the setting", async () => {
    const { status, text } = await send(`${url}/login/provider`);
    assert.equal(status, 502);
    assert.match(text, /WATCHPOST_OIDC_ISSUER cannot be used.*503/);
    provider.down = false;
  });

  await t.test("nobody else gets in, and a second try asks for another account", async () => {
    for (const [account, reason] of [
      ["outsider", "someone@example.org is not in WATCHPOST_OIDC_OPERATORS or WATCHPOST_OIDC_VIEWERS"],
      ["unverified", "no verified address"],
    ]) {
      const page = await logIn(account);
      await shows(page, reason);
      assert.equal(await cookieOf(page), undefined);
      await page.getByRole("link", { name: "Log in with" }).click();
      await page.getByLabel("Account").waitFor();
      await page.close();
    }
    assert.equal((await send(`${url}/login/callback?code=1&state=2`)).status, 400);
  });

  await t.test("a wrong client secret is named", async (t) => {
    const wrong = await startWatchpost(t, {
      dir,
      env: { ...env, WATCHPOST_OIDC_CLIENT_SECRET: "not-the-client-secret" },
    });
    const { headers } = await send(`${wrong.url}/login/provider`);
    const state = new URL(headers.location).searchParams.get("state");
    const query = new URLSearchParams({ state, code: "any", iss: env.WATCHPOST_OIDC_ISSUER });
    const [cookie] = headers["set-cookie"][0].split(";");
    const { text } = await send(`${wrong.url}/login/callback?${query}`, { headers: { cookie } });
    assert.match(text, /invalid_client.*Check WATCHPOST_OIDC_CLIENT_ID and WATCHPOST_OIDC_CLIENT_SECRET/);
  });

  await t.test("a viewer is offered no change, is refused one, and is out once taken off the list", async (t) => {
    const page = await logIn("viewer", incidentUrl);
    await shows(page, "shop is down");
    for (const path of ["/tests/shop", "/silences", "/actions", "/notices", incidentUrl.slice(url.length)]) {
      await page.goto(url + path);
      assert.deepEqual(await page.locator("main :is(button, summary.button):visible").allInnerTexts(), [], path);
    }
    const refused = await page.request.post(`${url}/tests/shop/run`, { headers: { origin: new URL(url).origin } });
    assert.match((await refused.json()).error, /Help Desk is a viewer/);

    const later = await startWatchpost(t, { dir, env: { ...env, WATCHPOST_OIDC_VIEWERS: "" } });
    const cookie = await cookieOf(page);
    assert.deepEqual([await statusWith(cookie, `${url}/`), await statusWith(cookie, later.url)], [200, 401]);
    await page.close();
  });

  await t.test("an operator's name goes on what they do, and their logout holds on every replica", async () => {
    const page = await logIn("operator", incidentUrl);
    assert.equal(page.url(), incidentUrl);
    assert.equal(await page.locator("[name=by]:visible").count(), 0);
    await press(page, "Acknowledge");
    await shows(page, "Acknowledged by Night Shift");
    await page.getByText("Silence…").click();
    await press(page, "Silence");
    const headers = { origin: new URL(url).origin };
    await page.request.post(`${url}/api/v1/silences`, { headers, data: { tests: "*", for: "1h", by: "another" } });
    await page.goto(`${url}/silences`);
    assert.deepEqual(await page.locator("td[data-label=By]").allInnerTexts(), ["Night Shift", "Night Shift"]);

    await page.getByRole("link", { name: "Tests" }).click();
    target.broken.delete("shop");
    await shows(page, "All 2 tests are up");
    assert.equal(await page.locator("li.row a").first().getAttribute("href"), "/watch/tests/shop");
    await page.goto(`${url}/status`);
    await page.goto(/http\S+\/ack\/\S+/.exec(alert.text)[0]);
    await shows(page, "It is over");

    const cookie = await cookieOf(page);
    assert.equal(cookie.path, "/watch");
    const everywhere = () => Promise.all(replicas.map((replica) => statusWith(cookie, replica.url)));
    assert.deepEqual(await everywhere(), [200, 200]);
    await page.goto(`${url}/`);
    await press(page, "Log out");
    await page.waitForURL(`${url}/login`);
    assert.deepEqual(await everywhere(), [401, 401]);
    assert.deepEqual(astray, []);
  });

  await t.test("a name with a slash has its page, its badge and its place in the API, by both ways", async () => {
    const headers = { authorization: `Bearer ${READ_TOKEN}` };
    for (const path of ["/tests/api%2Fhealth", "/badges/api%2Fhealth/status.svg", "/api/v1/tests/api%2Fhealth"])
      for (const turn of [1, 2]) assert.equal((await send(url + path, { headers })).status, 200, `${path}, ${turn}`);
  });

  await t.test("what is typed outlasts the session, and is sent again after a login", async () => {
    const page = await logIn("operator", `${url}/silences`);
    await page.getByLabel("Test, or a pattern").fill("api/health");
    await page.getByLabel("Reason").fill('Moving "it" <today>');
    await page.context().clearCookies();
    await page.locator("#offline").waitFor();
    await press(page, "Silence");
    await shows(page, "Nothing was saved");
    await shows(page, 'Moving "it" <today>');
    const [tab] = await Promise.all([page.waitForEvent("popup"), page.getByRole("link", { name: "Log in" }).click()]);
    await tab.getByRole("link", { name: "Log in with" }).click();
    await tab.getByLabel("Account").fill("operator");
    await press(tab, "Continue");
    await tab.waitForURL(`${url}/`);
    await press(page, "Send it again");
    await page.getByRole("cell", { name: 'Moving "it" <today>' }).waitFor();
    await page.context().close();
  });

  await t.test("one client's guesses lock out nobody else, whoever it claims to be", async () => {
    const tryToken = async (localAddress, token, claimed) => {
      const headers = { authorization: `Bearer ${token}`, "x-forwarded-for": claimed };
      return (await send(`${url}/metrics`, { headers, localAddress })).status;
    };
    // Each replica counts for itself.
    for (let guess = 0; guess < 22; guess++) await tryToken("127.0.0.2", `guess${guess}`, "127.0.0.3");
    assert.equal(await tryToken("127.0.0.2", READ_TOKEN, "127.0.0.4"), 429);
    assert.equal(await tryToken("127.0.0.3", READ_TOKEN, "127.0.0.2"), 200);
  });

  await t.test("the commands work through the sub-path", async () => {
    const { stdout } = await runCli(["silence", "--list", "--url", url], { env: { WATCHPOST_READ_TOKEN: READ_TOKEN } });
    assert.match(stdout, /shop .* Night Shift/);
  });
});
