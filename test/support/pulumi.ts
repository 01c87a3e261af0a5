// Runs the real program through Pulumi's own Node runner, as the CLI would, against a stand-in engine on loopback.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { cpSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { parse } from "yaml";
import { scratchDir } from "./basics.ts";
import { NODE_COMPILE_CACHE } from "./compile-cache.ts";
import { startMonitor } from "./pulumi-monitor.ts";

const CHECKOUT = fileURLToPath(new URL("../..", import.meta.url));
const RUNNER = fileURLToPath(import.meta.resolve("@pulumi/pulumi/cmd/run/index.js"));
const PROJECT_FILES = [
  "package.json",
  "Pulumi.yaml",
  "Pulumi.staging.yaml",
  "Pulumi.production.yaml",
  "infra",
  "service",
];

/** A fresh copy of the project, so that no run writes into the checkout's own secrets/. */
export function cloneProject() {
  const root = scratchDir();
  for (const path of PROJECT_FILES) cpSync(join(CHECKOUT, path), join(root, path), { recursive: true });
  symlinkSync(join(CHECKOUT, "node_modules"), join(root, "node_modules"));
  return root;
}

/**
 * `pulumi up`, or with `preview` `pulumi preview`.
 * - `config` goes on top of the stack's YAML. Bare keys are the project's, and `undefined` unsets a key.
 * - `state` is the `state` of an earlier run, and `root` its `root`. Without them: a new stack in a fresh clone.
 * - `zone` and `records` describe the hosted zone and the records that others have put in it.
 * - `activeRuleSet` names the receipt rule set that is active in the account.
 * - `identities` are the SES identities that the account has, by name, and `outputs` those of the last update.
 */
export async function runPulumi({
  stack = "staging",
  preview = false,
  config = {},
  state = {},
  root = cloneProject(),
  zone = {},
  records = [],
  activeRuleSet = "",
  identities = {},
  outputs = {},
  node = process.execPath,
} = {}) {
  const project = readYaml(root, "Pulumi.yaml");
  const account = { state, zone, records, activeRuleSet, identities, outputs };
  const monitor = await startMonitor({ project: project.name, stack, preview, account });
  const { exitCode, printed } = await runProgram({
    root,
    project,
    stack,
    preview,
    config,
    node,
    address: monitor.address,
  });
  monitor.close();

  const { resources, log } = monitor;
  const rootStack = resources.find(({ type }) => type === "pulumi:pulumi:Stack");
  const accessKey = resources
    .filter(({ name }) => /-sender-key-\d+$/.test(name))
    .toSorted((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }))
    .at(-1)?.outputs;
  return {
    exitCode,
    error: exitCode === 0 ? log.errors.join("\n") : [...log.errors, printed].join("\n").trim(),
    warnings: log.warnings,
    /** Everything that the program logged or printed. */
    log: [...log.all, printed].join("\n"),
    /** Each as `describe` in pulumi-monitor.ts has it. */
    resources: resources.filter((resource) => resource !== rootStack),
    outputs: rootStack?.outputs ?? {},
    secretOutputs: rootStack?.secretOutputs ?? [],
    state: Object.fromEntries(resources.map((resource) => [resource.urn, resource])),
    root,
    /** The value for `--secrets`. */
    secretsDir: join(root, "secrets", stack),
    /** The sender's newest. */
    accessKey: accessKey?.id ? { id: accessKey.id, secret: accessKey.secret } : undefined,
  };
}

export async function succeed(options) {
  const run = await runPulumi(options);
  assert.equal(run.exitCode, 0, run.error);
  return run;
}

/** The content of each file that a run wrote, by name. */
export function filesOf(run, subdirectory = "aws") {
  const dir = join(run.secretsDir, subdirectory);
  return Object.fromEntries(readdirSync(dir).map((name) => [name, readFileSync(join(dir, name), "utf8")]));
}

const readYaml = (root, name) => parse(readFileSync(join(root, name), "utf8"));

/** Like the CLI, starts in the directory of `main` and names the file as the entry point. */
function runProgram({ root, project, stack, preview, config, node, address }) {
  const { typescript = true, nodeargs = "" } = project.runtime.options;
  const main = join(root, project.main);
  const flags = {
    monitor: address,
    engine: address,
    organization: "organization",
    project: project.name,
    stack,
    "root-directory": root,
    pwd: dirname(main),
  };
  const args = [
    ...nodeargs.split(" ").filter(Boolean),
    `--import=${import.meta.resolve("./pulumi-preload.js")}`,
    RUNNER,
    ...Object.entries(flags).flatMap(([name, value]) => [`--${name}`, value]),
    ...(preview ? ["--dry-run"] : []),
    basename(main),
  ];
  // Nothing is inherited: no AWS credentials, and no proxy for gRPC to use.
  const env = {
    NODE_COMPILE_CACHE,
    PULUMI_NODEJS_TYPESCRIPT: String(typescript),
    PULUMI_CONFIG: encodeConfig(project.name, { ...readYaml(root, `Pulumi.${stack}.yaml`).config, ...config }),
  };
  return new Promise((resolve) => {
    execFile(node, args, { cwd: dirname(main), env }, (error, stdout, stderr) =>
      resolve({ exitCode: error ? (error.code ?? error.signal) : 0, printed: stdout + stderr }),
    );
  });
}

function encodeConfig(project, config) {
  const entries = Object.entries(config).map(([key, value]) => [
    key.includes(":") ? key : `${project}:${key}`,
    typeof value === "string" ? value : JSON.stringify(value),
  ]);
  return JSON.stringify(Object.fromEntries(entries));
}
