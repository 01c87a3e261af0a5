import { lstatSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { messageOf, UserError } from "../../base/errors.ts";
import { listConfigFiles } from "../../config/files.ts";
import { ConfigError, loadConfig } from "../../config/load.ts";
import { noteMailServers } from "./actions.ts";
import type { Draft, Mapping } from "./draft.ts";
import { shown } from "./references.ts";
import { render } from "./render.ts";
import { moveSecrets } from "./secrets.ts";
import { settle } from "./settle.ts";
import { summarize } from "./summary.ts";

const CONFIG_FILE = "watchpost.yaml";
const UNSET_VARIABLE = /: the variable \w+ is not set|^and \d+ more$/;

/** Writes a draft into `dir`, wholly or not at all, and gives the text to show. */
export async function finish(draft: Draft, dir: string): Promise<string> {
  noteMailServers(draft);
  draft.notes.push(
    "History is not imported.",
    "Watchpost groups alerts that come within 10 seconds (groupWait), and the next group waits until a minute after " +
      "the last message (groupInterval). A test that keeps changing is reported once, as flapping (flapping: false " +
      "turns that off).",
  );
  settle(draft);
  noteRequests(draft);
  for (const section of ["tests", "actions"] as const) {
    for (const item of draft[section]) moveSecrets(draft, section, item);
  }
  const files = new Map([...draft.secrets].map(([path, content]) => [path, `${shown(content)}\n`]));
  if (files.size > 0) files.set("secrets/.gitignore", "*\n");
  // Last, so that a service that watches the directory never sees it without its secrets.
  files.set(CONFIG_FILE, render(draft));

  const inTheWay = listConfigFiles(dir).files[0] ?? [...files.keys()].map((path) => join(dir, path)).find(isTaken);
  if (inTheWay) throw new UserError(`${inTheWay} exists. Nothing has been written; give --out a new directory.`);
  await tryOut(files);
  write(files, dir);
  return summarize(draft, dir, join(dir, CONFIG_FILE));
}

function noteRequests({ tests, notes }: Draft): void {
  const checks = tests.flatMap(({ value, leftOut }) => (leftOut ? [] : (value.checks as Mapping[])));
  const requests = checks.flatMap((check) => (check.type === "http" ? [check] : ((check.steps ?? []) as Mapping[])));
  if (requests.length > 0) notes.push("Requests have Watchpost's User-Agent and Accept, unless they set their own.");
  if (requests.some(({ headers, followRedirects }) => headers && followRedirects !== false)) {
    notes.push("A request's own headers do not follow a redirect to another origin.");
  }
}

function isTaken(path: string): boolean {
  try {
    return Boolean(lstatSync(path));
  } catch {
    return false;
  }
}

async function tryOut(files: Map<string, string>): Promise<void> {
  const scratch = mkdtempSync(join(tmpdir(), "watchpost-import-"));
  try {
    write(files, scratch);
    await loadConfig(scratch, {});
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    const problems = error.message.split("\n").filter((line) => !UNSET_VARIABLE.test(line));
    if (problems.length === 0) return;
    const lines = problems.join("\n").replaceAll(`${scratch}/`, "");
    throw new UserError(`The imported config would not be valid, so nothing has been written:\n${lines}`);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

function write(files: Map<string, string>, dir: string): void {
  const made: string[] = [];
  try {
    mkdirSync(dir, { recursive: true });
    for (const [name, content] of files) {
      const path = join(dir, name);
      mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
      writeFileSync(path, "", { flag: "wx", mode: name === CONFIG_FILE ? 0o666 : 0o600 });
      made.push(path);
      writeFileSync(path, content);
    }
  } catch (error) {
    for (const path of made) rmSync(path, { force: true });
    throw new UserError(`Cannot write to ${dir}: ${messageOf(error)}`);
  }
}
