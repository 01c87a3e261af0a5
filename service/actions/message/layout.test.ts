import assert from "node:assert/strict";
import { test } from "node:test";
import { failureOf, recoveryOf } from "../../../test/support/alerts.ts";
import { alertHtml, STATE_COLOURS } from "./html.ts";
import { alertSubject, layOut } from "./layout.ts";
import { summarize } from "./summary.ts";

test("a test's title is what people read, and its name stays for templates", () => {
  const titled = failureOf("shop", { test: { name: "shop", title: "Online shop", tags: [] } });
  const summary = summarize([titled]);
  assert.deepEqual([alertSubject(summary), summary.headline], ["[DOWN] Online shop", "Online shop is down"]);
  assert.deepEqual([summary.test.name, summary.test.title], ["shop", null]);
  assert.equal(alertSubject(summarize([titled, failureOf("cart")])), "[DOWN] 2 tests: Online shop, cart");
});

test("a paused test is not called removed, but for templates its state stays", () => {
  const gone = (name, paused) => recoveryOf(name, { closeReason: "removed", paused });
  for (const [alerts, headline, subject] of [
    [[gone("a", true)], "a is paused", "[PAUSED] a"],
    [[gone("a", true), gone("b", true)], "2 tests are paused", "[PAUSED] 2 tests: a, b"],
    [[gone("a"), gone("b", true)], "1 test was removed, 1 paused", "[REMOVED] 2 tests (1 removed, 1 paused): a, b"],
  ]) {
    const summary = summarize(alerts);
    assert.deepEqual([summary.headline, alertSubject(summary), summary.state], [headline, subject, "removed"]);
  }
});

test("the banner of a mail is green only when everything in it is over", () => {
  const bannerOf = (...alerts) => /<h1 [^>]*background:(#\w+)/.exec(alertHtml(layOut(summarize(alerts))))[1];
  const [warning, trouble] = [{ id: "w", warning: true }, { title: "The database is out of reach" }];
  assert.equal(bannerOf(recoveryOf(), failureOf("shop", warning)), STATE_COLOURS.degraded);
  assert.equal(bannerOf(recoveryOf(), failureOf("cart", warning)), STATE_COLOURS.degraded);
  assert.equal(bannerOf(recoveryOf(), failureOf("watchpost:database", trouble)), STATE_COLOURS.down);
  assert.equal(bannerOf(recoveryOf(), recoveryOf("cart", warning)), STATE_COLOURS.recovered);
});

test("the tests that are only listed are in the order of their names", () => {
  const names = ["a", "b", "c", "d", "e", "web-10", "Zoo", "web-9", "api"];
  const { others } = layOut(summarize(names.map((name) => failureOf(name))));
  assert.deepEqual(others, [["Also down (4)", "api, web-9, web-10, Zoo"]]);
});
