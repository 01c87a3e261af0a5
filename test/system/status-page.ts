import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import axe from "axe-core";
import { freePort, needs } from "../support/basics.ts";
import { launchBrowser } from "../support/browser.ts";
import { spawnCli } from "../support/cli.ts";
import { startWatchpost } from "../support/service.ts";

const MARKUP = `<img src=x onerror=alert(1)>${"x".repeat(60)}`;
const WIDTHS = [360, 1200];
/** A directory for a picture of each page that is audited. */
const { SCREENSHOTS } = process.env;

test("the status page, notices and reports, in Chromium", needs("chromium"), async (t) => {
  const dev = spawnCli(["dev", "--port", "0", "--mailhog", `127.0.0.1:${await freePort()}`]);
  t.after(() => dev.stop());
  const [, baseURL, breakUrl] = await dev.prints(/Service +(\S+)[^]*Break it +curl (\S+)/);
  const browser = await launchBrowser();
  t.after(() => browser.close());
  const page = await browser.newPage({ baseURL });
  const complaints = [];
  page.on("pageerror", (error) => complaints.push(error.message));
  page.on("console", (message) => /Content Security Policy/.test(message.text()) && complaints.push(message.text()));
  const shows = (text) => page.locator("main").getByText(text).first().waitFor();
  const mistakeAt = async (field) => page.locator(`#${await field.getAttribute("aria-describedby")}`).innerText();

  /** No accessibility fault, no sideways scrolling, and no markup but our own. */
  async function audit(name) {
    await page.evaluate(axe.source);
    for (const width of WIDTHS) {
      for (const colorScheme of ["light", "dark"]) {
        await page.setViewportSize({ width, height: 800 });
        await page.emulateMedia({ colorScheme });
        const place = `${name}-${width}-${colorScheme}`;
        if (SCREENSHOTS) await page.screenshot({ path: join(SCREENSHOTS, `${place}.png`), fullPage: true });
        const { violations } = await page.evaluate("axe.run({ resultTypes: ['violations'], preload: false })");
        const faults = violations.map(({ id, nodes }) => `${id}: ${nodes[0].html} ${nodes[0].failureSummary}`);
        assert.deepEqual(faults, [], place);
        assert.equal(await page.evaluate("document.documentElement.scrollWidth"), width, place);
      }
    }
    assert.equal(await page.locator("img[src=x]").count(), 0);
    assert.deepEqual(complaints, []);
  }

  await t.test("dev's page is full, says that it is an example, and has its logo from another origin", async () => {
    await page.goto("/status");
    await shows("the history and the notices are made up");
    assert.equal(await page.locator("h1 img").evaluate((image) => image.naturalWidth), 32);
    assert.equal(await page.locator(".days i").count(), 5 * 90);
    const bar = page.locator(".days .bad").first();
    await bar.hover();
    assert.match(await bar.evaluate((day) => getComputedStyle(day, "::after").content), /down for \d+m/);
    await page.mouse.move(0, 0);
    await audit("status");
  });

  await t.test("a mistake in a notice comes back beside its field, with all that was typed", async () => {
    await page.goto("/notices");
    const form = page.locator("#new-notice");
    await form.getByLabel("Text").fill(`One line\n${MARKUP}`);
    await form.getByLabel("Payments").check();
    await form.getByLabel("Status").selectOption("Identified");
    await form.getByRole("button", { name: "Publish" }).click();
    await shows("must be given");
    assert.equal(await mistakeAt(form.getByLabel("Title")), "The title must be given.");
    await audit("notices");
    await form.getByLabel("Title").fill(MARKUP);
    await page.keyboard.press("Enter");

    const posted = page.locator(".announcement", { hasText: "One line" });
    await posted.getByRole("button", { name: "Post update" }).click();
    await shows("An update needs some text");
    await posted.getByLabel("Update").fill("Still at it.");
    await posted.getByRole("button", { name: "Post update" }).click();
    await posted.locator(".updates").getByText("Still at it.").waitFor();
    await page.goto("/status");
    assert.match(await posted.innerText(), /Affects Payments\s+Identified.*Still at it.*One line\n<img src=x/s);
  });

  await t.test("an outage shows without a reload", async () => {
    await page.goto("/status");
    await fetch(breakUrl);
    await shows("1 service is down");
    await page.locator("#current").getByText("is down").waitFor();
    await audit("outage");
  });

  await t.test("the feed is well-formed Atom", async () => {
    const titles = await page.evaluate(async () => {
      const feed = new DOMParser().parseFromString(await (await fetch("/status.atom")).text(), "application/xml");
      return [...feed.querySelectorAll("entry > title, parsererror")].map((title) => title.textContent);
    });
    assert.ok(
      titles.includes(`Identified: ${MARKUP}`) && titles.includes("Planned maintenance: Search"),
      titles.join(),
    );
  });

  await t.test("a report is chosen by month and zone, and downloads", async () => {
    await page.goto("/reports");
    await page.getByLabel("Month").selectOption({ index: 1 });
    await page.getByLabel("Time zone").fill("Europe/Berlim");
    await page.getByText("Download CSV").click();
    await shows("unknown time zone");
    assert.match(await mistakeAt(page.getByLabel("Time zone")), /did you mean "Europe\/Berlin"/);
    await page.getByLabel("Time zone").fill("Europe/Berlin");
    await page.keyboard.press("Enter");
    await shows("Payments");
    await audit("reports");
    const [month] = await page.getByLabel("Month").selectOption({ index: 2 });
    const [download] = await Promise.all([page.waitForEvent("download"), page.getByText("Download CSV").click()]);
    assert.equal(download.suggestedFilename(), `availability-${month}.csv`);
  });

  await t.test("an empty page says how to publish a test", async () => {
    const { url } = await startWatchpost(t, { config: { tests: [] } });
    await page.goto(`${url}/status`);
    await shows("public: true");
    await audit("empty");
  });
});
