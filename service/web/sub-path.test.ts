import assert from "node:assert/strict";
import { test } from "node:test";
import { gunzipSync, gzipSync } from "node:zlib";
import { Hono } from "hono";
import { html } from "hono/html";
import { underPath } from "./sub-path.ts";

const app = new Hono()
  .use((_, next) => next())
  .get("/", (c) => c.html(html`<a href="/status">${' href="/text"'}</a><img src="//other.example/logo" />`))
  .get("/status", (c) => c.text("the status page"))
  .post("/go", async (c) => c.redirect(await c.req.text()));

test("links and redirects get the sub-path, whether or not the request has it", async () => {
  const served = underPath("/watch", app);
  for (const path of ["/", "/watch", "/watch/"]) {
    const page = await (await served.request(path)).text();
    assert.equal(page, '<a href="/watch/status"> href=&quot;/text&quot;</a><img src="//other.example/logo" />');
  }
  const go = async (body) => (await served.request("/watch/go", { method: "POST", body })).headers.get("location");
  assert.deepEqual([await go("/mail"), await go("https://id.example/")], ["/watch/mail", "https://id.example/"]);
  assert.equal((await served.request("/watchstatus")).status, 404);
});

test("a button's own action gets it too, and a compressed page is left alone", async () => {
  const pages = new Hono()
    .get("/", (c) => c.html('<button formaction="/csv">'))
    .get("/zipped", (c) => c.body(gzipSync("<p>"), 200, { "content-type": "text/html", "content-encoding": "gzip" }));
  const served = underPath("/watch", pages);
  assert.equal(await (await served.request("/")).text(), '<button formaction="/watch/csv">');
  assert.equal(String(gunzipSync(await (await served.request("/zipped")).arrayBuffer())), "<p>");
});

test("a sub-path that is also a page's name hides neither", async () => {
  const read = async (path) => (await underPath("/status", app).request(path)).text();
  assert.deepEqual([await read("/status"), await read("/status/status")], ["the status page", "the status page"]);
  assert.match(await read("/status/"), /href="\/status\/status"/);
});
