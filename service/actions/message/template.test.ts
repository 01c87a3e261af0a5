import assert from "node:assert/strict";
import { test } from "node:test";
import { failureOf, recoveryOf } from "../../../test/support/alerts.ts";
import { summarize } from "./summary.ts";
import { join, renderPieces, template } from "./template.ts";

const mistakeIn = (source) => template.safeParse(source).error?.issues[0].message;

test("sound templates pass, also those that use what may be absent", () => {
  for (const source of [
    "[{{ state | upcase }}] {{ test.name }} {{ tests.size }} {{ tests.first.name }} {{ tests[7].name }}",
    "{% if url %}{{ url }}{% endif %} {{ until | default: 'now' }} {{ test.title }} {{ since | date: '%H:%M' }}",
    "{% for t in tests %}{{ forloop.index }}{% for f in t.failures %}{{ f.seen }}{% endfor %}{% endfor %}",
    "{% assign down = tests | where: 'state', 'down' %}{{ down.size }} {{ down.first.name }} {{ message.size }}",
    "{% if test.dependants == empty %}none{% endif %}{% capture x %}{{ count }}{% endcapture %}{{ x }}",
  ]) {
    assert.equal(mistakeIn(source), undefined, source);
  }
});

test("mistakes are found when the configuration is read", () => {
  for (const [source, mistake] of [
    ["{{ stat }}", /unknown variable "stat"; choose from state/],
    ["{% if count > 99 %}{{ test.nmae }}{% endif %}", /unknown variable "test.nmae"; choose from name/],
    ["{% for t in tests %}{{ t.nmae }}{% endfor %}", /unknown variable "nmae" in "t"/],
    ["{% for t in tests %}{% if t.missed %}{{ t.failures[0].sean }}{% endif %}{% endfor %}", /sean/],
    ["{{ state | shout }}", /filter: shout/],
    ["{{ state", /not closed/],
    ["{{ test.constructor }}", /unknown variable/],
    ["{% include 'package.json' %}", /"include" not found/],
    ["{% render 'package.json' %}", /"render" not found/],
    ["{% for i in (1..1000000000) %}x{% endfor %}", /limit exceeded/],
  ]) {
    assert.match(mistakeIn(source) ?? "no mistake", mistake, source);
  }
});

test("text names every test with its own reason, and a recovery does not read as a failure", () => {
  const textOf = (...alerts) => join(renderPieces("{{ text }}", summarize(alerts)), String);
  const saying = (message) => ({ message, cause: message });
  const [shop, cart] = [failureOf("shop", saying("got\n500")), recoveryOf("cart", saying("refused"))];
  assert.equal(textOf(shop), "shop is down: got 500");
  assert.equal(textOf(cart), "cart has recovered. It lasted 4m 10s. Cause: refused");
  assert.equal(
    textOf(cart, shop, failureOf("api", saying("too slow"))),
    "2 tests are down, 1 recovered\nDown: shop, api\nRecovered: cart\n\n" +
      "shop: got 500\napi: too slow\ncart: It lasted 4m 10s. Cause: refused",
  );
  assert.equal(textOf(failureOf("cart"), cart), "cart was down for 4m 10s and has recovered. Cause: refused");

  const described = (message) => failureOf("db", { message, test: { name: "db", tags: [], description: "See wiki" } });
  assert.equal(textOf(described("full")), "db is down: full\nSee wiki");
  assert.match(textOf(described("x".repeat(999)), shop), /\ndb: x+…\nSee wiki\nshop: got 500$/);

  const many = (length) => Array.from({ length }, (_, index) => failureOf(`web-${index}`, saying("x".repeat(999))));
  assert.match(textOf(...many(100)), /web-0, .*, web-99\n/);
  const crowded = textOf(...many(1000), failureOf("watchpost:a", { title: "Mail is stuck", message: "no route" }));
  assert.match(crowded, /, and \d+ more\n[^]*Mail is stuck: no route$/);
  assert.ok(crowded.length < 4096);
});

test("every value is kept apart from the template's own text, for the caller to escape", () => {
  const summary = summarize([failureOf("shop")]);
  const source =
    "{{ test.name | raw }} {% capture n %}n={{ count }}{% endcapture %}{{ n }} {{ until }} {{ state | json }}";
  assert.equal(
    join(renderPieces(source, summary), (text) => `<${text}>`),
    '<shop> <n=1> <> <"down">',
  );
});
