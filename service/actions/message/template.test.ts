import assert from "node:assert/strict";
import { test } from "node:test";
import { failureOf } from "../../../test/support/alerts.ts";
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

test("every value is kept apart from the template's own text, for the caller to escape", () => {
  const summary = summarize([failureOf("shop")]);
  const source =
    "{{ test.name | raw }} {% capture n %}n={{ count }}{% endcapture %}{{ n }} {{ until }} {{ state | json }}";
  assert.equal(
    join(renderPieces(source, summary), (text) => `<${text}>`),
    '<shop> <n=1> <> <"down">',
  );
});
