import assert from "node:assert/strict";
import { globSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { packagePath } from "../service/base/package-path.ts";

const sources = globSync("{service,infra}/**/*.ts", { cwd: packagePath(".") })
  .filter((path) => !path.endsWith(".test.ts"))
  .map((path) => ({ path, text: readFileSync(packagePath(path), "utf8") }));

/** Every import as `{ from, to, typeOnly, onDemand }`, with relative paths resolved from the package's root. */
const imports = sources.flatMap(({ path, text }) =>
  [...text.matchAll(/^(?:import|export)( type)?\s[^;"]*?from "([^"]+)"|\bimport\("([^"]+)"\)/gm)].map(
    ([, typeOnly, named, dynamic]) => {
      const target = named ?? dynamic;
      const to = target.startsWith(".") ? join(dirname(path), target) : target;
      return { from: path, to, typeOnly, onDemand: !named };
    },
  ),
);

const IO = /^node:(fs|net|http|https|tls|dns|child_process)/;

/** A folder imports only from the lines below its own, types included. */
const LAYERS = {
  service: [
    ["cli"],
    ["web", "dev"],
    ["feedback", "doctor"],
    ["runtime", "heartbeats"],
    ["store"],
    ["outbox"],
    ["config"],
    ["actions"],
    ["alerting"],
    ["checks"],
    ["mail", "conditions"],
    ["net", "schedule", "bounce"],
    ["base"],
  ],
  infra: [["index.ts", "library.ts"], ["program"], ["config"], ["components"]],
};

const described = (edges) => edges.map(({ from, to }) => `${from} imports ${to}`);

for (const [half, layers] of Object.entries(LAYERS)) {
  const isInside = (path) => path.startsWith(`${half}/`);
  const folderOf = (path) => path.split("/")[1];
  const depthOf = (path) => layers.findIndex((layer) => layer.includes(folderOf(path)));

  test(`everything in ${half}/ has a place in the layers`, () => {
    const folders = new Set(
      sources
        .map(({ path }) => path)
        .filter(isInside)
        .map(folderOf),
    );
    assert.deepEqual([...folders].sort(), layers.flat().sort());
  });

  test(`imports in ${half}/ point down the layers`, () => {
    const crossing = imports.filter(
      ({ from, to }) => isInside(from) && isInside(to) && folderOf(from) !== folderOf(to),
    );
    assert.notEqual(crossing.length, 0);
    assert.deepEqual(described(crossing.filter(({ from, to }) => depthOf(to) <= depthOf(from))), []);
  });
}

test("the architecture page shows the same layers", () => {
  const page = readFileSync(packagePath("docs/how-it-works/architecture.md"), "utf8");
  const rows = [...page.matchAll(/^\| ((?:`\w+`,? )+) *\|/gm)].map(([, folders]) => folders.match(/\w+/g));
  assert.deepEqual(rows, LAYERS.service);
});

/** What the order of the layers does not say. A rule allows types unless `types` is set. */
const RULES = [
  { name: "the service never imports the stack", from: /^service/, to: /^(infra|@pulumi)/, types: true },
  {
    name: "the stack takes only pure modules from the service",
    from: /^infra/,
    to: /^service\/(?!base\/errors|base\/secret-files|mail\/smtp-password)/,
  },
  {
    name: "the bounce decoder takes only text decoding from the rest",
    from: /^service\/bounce\//,
    to: /^service\/(?!bounce\/|base\/text)/,
    types: true,
  },
  {
    name: "alerting runs no check and sends no mail",
    from: /^service\/alerting\//,
    to: /^service\/(checks|mail|net)\//,
  },
  {
    name: "alerting, conditions, schedules and the bounce decoder do no I/O",
    from: /^service\/(alerting|conditions|schedule|bounce)\//,
    to: IO,
  },
  { name: "the store starts nothing", from: /^service\/store\//, to: /^service\/(checks|actions)\// },
  { name: "only the store and the postgres check use pg", from: /^service\/(?!store|checks\/postgres)/, to: /^pg$/ },
];

for (const { name, from, to, types } of RULES) {
  test(name, () => {
    const concerned = imports.filter((edge) => from.test(edge.from) && (types || !edge.typeOnly));
    assert.notEqual(concerned.length, 0);
    assert.deepEqual(described(concerned.filter((edge) => to.test(edge.to))), []);
  });
}

test("only the store holds SQL", () => {
  const outside = sources.filter(({ path }) => !/^service\/(store|checks\/postgres)\//.test(path));
  const withSql = outside.filter(({ text }) => /\b(SELECT .*FROM|INSERT INTO|DELETE FROM|UPDATE \w+ SET)\b/.test(text));
  assert.deepEqual(
    withSql.map(({ path }) => path),
    [],
  );
});

const packagesAmong = (targets) =>
  [...new Set(targets.flatMap((to) => /^(?!node:|service\/|infra\/)(?:@[^/]+\/)?[^/]+/.exec(to) ?? []))].sort();

test("a start loads only the packages that nearly everyone needs", () => {
  const loaded = new Set(["service/cli/program.ts", "service/cli/run.ts"]);
  // The loop also visits what it adds.
  for (const path of loaded) {
    for (const { from, to, typeOnly, onDemand } of imports) if (from === path && !typeOnly && !onDemand) loaded.add(to);
  }
  assert.deepEqual(packagesAmong([...loaded]), [
    "@hono/node-server",
    "commander",
    "hono",
    "js-yaml",
    "node-cron",
    "nodemailer",
    "pg",
    "pino",
    "zod",
  ]);
});

test("every run-time dependency is used, and every package in use is declared", () => {
  const { dependencies, peerDependencies } = JSON.parse(readFileSync(packagePath("package.json"), "utf8"));
  assert.deepEqual(
    packagesAmong(imports.map(({ to }) => to)),
    Object.keys({ ...dependencies, ...peerDependencies }).sort(),
  );
});
