import assert from "node:assert/strict";
import { createServer } from "node:http";
import { test } from "node:test";
import axe from "axe-core";
import { listen, needs, until } from "../support/basics.ts";
import { launchBrowser } from "../support/browser.ts";
import { queryOnce, startPostgres } from "../support/postgres.ts";
import { mailEnv, quickEmail, startWatchpost } from "../support/service.ts";
import { startSmtp } from "../support/smtp.ts";
import { acknowledgePathIn } from "../support/web.ts";

const TOKEN = "the-admin-token";
const MARKUP = "<img src=x onerror=alert(1)>";
const PHONE = { width: 360, height: 740 };
const DESKTOP = { width: 1200, height: 800 };

test("the pages, in Chromium", needs("chromium"), async (t) => {
  let answer = "ok";
  const port = await listen(
    t,
    createServer((_, response) => response.end(answer)),
  );
  const smtp = await startSmtp(t, {
    reply: (step, { to }) => step === "rcpt" && to.startsWith("gone") && `550 5.1.1 ${MARKUP}`,
  });
  const postgres = await startPostgres();
  const DATABASE_URL = await postgres.createDatabase();
  const env = { DATABASE_URL, ...mailEnv(smtp), WATCHPOST_TOKEN: TOKEN, WATCHPOST_URL: "https://watch.example.com" };
  const watchpost = await startWatchpost(t, { config: { tests: [] }, env });
  const browser = await launchBrowser();
  t.after(() => browser.close().then(postgres.close));

  const context = await browser.newContext({ baseURL: watchpost.url, timezoneId: "Asia/Tokyo", viewport: DESKTOP });
  const page = await context.newPage();
  const complaints = [];
  page.on("pageerror", (error) => complaints.push(error.message));
  page.on("console", (message) => /Content Security Policy/.test(message.text()) && complaints.push(message.text()));
  page.on("request", (request) => request.url().startsWith(watchpost.url) || complaints.push(request.url()));
  const shows = (text, on = page) => on.locator("main").getByText(text).first().waitFor();
  const press = (name, on = page) => on.getByRole("button", { name }).click();

  /** No accessibility fault, no sideways scrolling, and no markup but our own. */
  async function audit() {
    await page.evaluate(axe.source);
    for (const [viewport, colorScheme] of [
      [PHONE, "dark"],
      [DESKTOP, "light"],
    ]) {
      await page.setViewportSize(viewport);
      await page.emulateMedia({ colorScheme });
      const { violations } = await page.evaluate("axe.run({ resultTypes: ['violations'], preload: false })");
      const faults = violations.map(({ id, nodes }) => `${id}: ${nodes[0].html} ${nodes[0].failureSummary}`);
      assert.deepEqual(faults, [], `${page.url()} in ${colorScheme}`);
      assert.equal(await page.evaluate("document.documentElement.scrollWidth"), viewport.width, page.url());
    }
    assert.equal(await page.locator("img[src=x]").count(), 0);
    assert.deepEqual(complaints, []);
  }

  await t.test("logging in by keyboard leads to the page that was asked for", async () => {
    await page.goto("/?tag=web");
    await page.getByLabel("Admin token").fill("wrong");
    await page.keyboard.press("Enter");
    await shows("That is not the token");
    await audit();
    await page.getByLabel("Admin token").fill(TOKEN);
    await page.keyboard.press("Enter");
    await shows("No tests yet");
    assert.equal(page.url(), `${watchpost.url}/?tag=web`);
  });

  await t.test("the overview updates itself, puts what is broken first, and searches as you type", async () => {
    await page.goto("/");
    const checks = [{ type: "http", url: `http://127.0.0.1:${port}/`, expect: { body: "ok" } }];
    answer = MARKUP;
    watchpost.dir.write({
      tests: [
        {
          name: `${MARKUP}${"x".repeat(80)}`,
          every: "1s",
          tags: [MARKUP],
          public: true,
          checks: [{ type: "succeed" }],
        },
        { name: "shop", every: "1s", failAfter: 1, tags: ["web"], public: true, checks, actions: ["oncall"] },
      ],
      actions: [quickEmail("oncall", { to: ["oncall@example.com", "gone@example.com"] })],
    });
    await shows("1 test is down");
    assert.deepEqual(await page.locator("li.row a").allInnerTexts(), ["shop", `${MARKUP}${"x".repeat(80)}`]);
    await shows("Alerts to gone@example.com are not being delivered");
    await audit();

    await page.keyboard.press("/");
    await page.keyboard.type("we");
    await until("one row", async () => (await page.locator("li.row").count()) === 1);
    await page.keyboard.type("ird");
    await shows("No test matches");
    assert.equal(await page.getByRole("searchbox").inputValue(), "weird");
  });

  await t.test("a test's page sets expected against seen, and a refresh keeps what is being typed", async () => {
    await page.goto("/tests/shop");
    assert.deepEqual(await page.locator(".comparison dd").allInnerTexts(), ['"ok"', `"${MARKUP}"`]);
    await page.getByText("Silence…").click();
    await page.getByLabel("Reason").fill("moving racks");
    const latestRun = () => page.locator(".runs time").first().getAttribute("datetime");
    const before = await latestRun();
    await until("a refresh", async () => (await latestRun()) !== before);
    await audit();
    await page.keyboard.press("Enter");
    await shows("moving racks");
    await page.goto("/silences");
    await page.getByLabel("Test, or a pattern").fill("shpo");
    await page.keyboard.press("Enter");
    await shows('did you mean "shop"');
    await audit();
    await press("End now");
    await shows("Nothing is silenced");
  });

  await t.test("the status page and the link in the alert are accessible too", async () => {
    const alert = await until("the alert", () => smtp.messages.find(({ subject }) => subject.includes("shop")));
    for (const path of ["/status", acknowledgePathIn(alert)]) {
      await page.goto(path);
      await shows("shop");
      await audit();
    }
  });

  await t.test("every section is in reach on a phone, and accessible", async () => {
    for (const name of ["Actions", "Notices", "Reports"]) {
      await page.goto("/");
      await page.setViewportSize(PHONE);
      await page.getByRole("navigation", { name: "Main" }).getByRole("link", { name }).click();
      await page.waitForURL(`/${name.toLowerCase()}`);
      await audit();
    }
  });

  await t.test("without JavaScript one can still search, run and acknowledge", async () => {
    const options = { baseURL: watchpost.url, javaScriptEnabled: false, storageState: await context.storageState() };
    const plain = await browser.newPage(options);
    await plain.goto("/");
    await plain.getByRole("searchbox").fill("shop");
    await plain.keyboard.press("Enter");
    await plain.waitForURL("/?search=shop");
    await plain.locator("li.row").click();
    await press("Run now", plain);
    await plain.waitForURL(/requested/);
    await plain.getByLabel("Your name").first().fill("night shift");
    await press("Acknowledge", plain);
    await shows("Acknowledged by night shift", plain);
    await plain.close();
  });

  await t.test("the timeline runs from the first failure through each delivery to the recovery", async () => {
    await queryOnce(
      DATABASE_URL,
      `INSERT INTO mail_events (provider_id, recipient, kind, grade, at, delivery_id, awaits_diversion)
       SELECT id, recipient, 'delivered', '', now(), id, false FROM deliveries WHERE status = 'sent'`,
    );
    answer = "ok";
    await until("the recovery", () => smtp.messages.some(({ subject }) => subject.includes("RECOVERED")));
    await page.goto("/incidents");
    await audit();
    await page.getByRole("link", { name: "shop" }).click();
    await page.getByRole("heading", { name: /Recovery notice.*Accepted/ }).waitFor();
    const entries = (await page.locator(".timeline h3").allInnerTexts()).filter(
      (entry) => !entry.startsWith("Reminder"),
    );
    assert.deepEqual(
      entries.map((entry) => entry.replace(/ after .*/, "")),
      [
        "First failure",
        "Incident opened",
        "Alert to oncall@example.com through oncall Delivered",
        "Alert to gone@example.com through oncall Failed",
        "Acknowledged by night shift",
        "Recovered",
        "Recovery notice to oncall@example.com through oncall Accepted",
      ],
    );
    const time = page.locator(".timeline time").first();
    const hourInTokyo = (new Date(await time.getAttribute("datetime")).getUTCHours() + 9) % 24;
    assert.match(await time.innerText(), new RegExp(` 0?${hourInTokyo}:\\d\\d:\\d\\d$`));
    await audit();
  });

  await t.test("the mail page shows the broken route, and a page says when the service is gone", async () => {
    await page.goto("/mail");
    await shows("The alert path needs attention");
    await audit();
    await watchpost.stop();
    await page.getByRole("alert").getByText("What you see is out of date").waitFor();
  });
});
