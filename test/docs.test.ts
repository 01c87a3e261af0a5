import assert from "node:assert/strict";
import { existsSync, globSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import ssh2 from "ssh2";
import { parse, stringify } from "yaml";
import { withKeyTables } from "../scripts/key-tables.ts";
import { packagePath } from "../service/base/package-path.ts";
import { loadConfig } from "../service/config/load.ts";
import { scratchDir } from "./support/basics.ts";
import { localCertificate } from "./support/certificates.ts";

const pages = globSync(["*.md", "{docs,secrets}/**/*.md"], { cwd: packagePath(".") });
const read = (page) => readFileSync(packagePath(page), "utf8");
const blocksOf = (page) => [...read(page).matchAll(/^```yaml\n([^]*?)^```/gm)].map(([, block]) => block);

const tls = localCertificate();
const sshKey = ssh2.utils.generateKeyPairSync("ecdsa", { bits: 256 });

/** Something valid for each variable and file that an example names. */
function standInFor(name) {
  const standIns = [
    [/(database|postgres|db)_url/i, "postgres://monitor@db.example.com/shop"],
    [/url|webhook/i, "https://hooks.example.com/abc123"],
    [/known_hosts/, `web.example.com ${sshKey.public}`],
    [/id_|ssh/i, sshKey.private],
    [/key\.pem|\.key$/, tls.key],
    [/ca\b.*\.(pem|crt)$/, tls.ca],
    [/\.(pem|crt)$/, tls.cert],
  ];
  return standIns.find(([pattern]) => pattern.test(name))?.[1] ?? `stand-in-value-of-${name.replace(/\W/g, "")}`;
}

/** Loads an example as it stands, beside a file with the tests and actions that it names but leaves to the reader. */
function load(example) {
  const {
    tests: own = [],
    actions = [],
    maintenance = [],
    defaults = {},
    statusPage,
  } = parse(example, { merge: true });
  const tests = [...own, defaults];
  const missing = (named, defined) =>
    [...new Set(named.flat())].filter(
      (name) => name && !name.includes("*") && !defined.some((item) => item.name === name),
    );
  const routes = tests
    .flatMap((item) => [item.actions ?? [], item.warnActions ?? []].flat())
    .map((route) => route.action ?? route);
  const namedTests = [
    ...tests.map((item) => item.dependsOn),
    ...[...maintenance, ...(statusPage?.groups ?? [])].map((item) => item.tests),
    "stand-in",
  ];
  const rest = {
    tests: missing(namedTests, tests).map((name) => ({ name, checks: [{ type: "succeed" }] })),
    actions: missing([...routes, ...actions.map((item) => item.fallback)], actions).map((name) => ({
      name,
      type: "log",
    })),
  };
  const files = {};
  const local = example.replace(/\$\{file:([^}]+)\}/g, (_, path) => {
    const name = path.replaceAll("/", "_");
    files[name] = standInFor(path);
    return `\${file:${name}}`;
  });
  const variables = [...example.matchAll(/\$\{(\w+)\}/g)].map(([, name]) => [name, standInFor(name)]);
  return loadConfig(
    scratchDir({ ...files, "example.yaml": local, "rest.yaml": stringify(rest) }),
    Object.fromEntries(variables),
  );
}

/** Blocks for Pulumi, kustomize, Prometheus and Gatus are not ours to validate. Any other must be a whole config. */
function isOurs(block) {
  const value = parse(block, { merge: true });
  return (
    value !== null &&
    !["config", "components", "apiVersion", "scrape_configs", "groups", "endpoints"].some((key) => key in value)
  );
}

for (const page of pages) {
  const blocks = blocksOf(page).filter(isOurs);
  if (blocks.length === 0) continue;
  test(`the config examples of ${page} are valid`, async () => {
    for (const example of blocks) await assert.doesNotReject(load(example));
  });
}

test("the tables of keys are current", async () => {
  for (const page of pages.filter((one) => read(one).includes("<!-- keys:")))
    assert.ok(read(page) === (await withKeyTables(packagePath(page))), `${page} is out of date; run: npm run schema`);
});

test("every link between the pages leads somewhere", () => {
  const anchorsOf = (page) =>
    [...read(page).matchAll(/^#+ (.+)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const broken = pages.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]+))?\)/g)].flatMap(([link, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      return existsSync(packagePath(target)) && (!anchor || anchorsOf(target).includes(anchor))
        ? []
        : `${page} ${link}`;
    }),
  );
  assert.deepEqual(broken, []);
});
