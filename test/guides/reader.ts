import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { packagePath } from "../../service/base/package-path.ts";
import { scratchDir, until } from "../support/basics.ts";
import { BUILT } from "../support/cli.ts";

/**
 * A yaml block is the file that its first line names, and each line of a sh block is a command. In `sh fails` it is
 * repeated until it shows an outage that has been told. `sh outside` needs Docker, systemd, AWS or a cluster.
 */
export function stepsOf(guide) {
  const blocks = readFileSync(packagePath(`docs/guides/${guide}.md`), "utf8").matchAll(/^```(.*)\n([^]*?)^```/gm);
  return [...blocks].flatMap(([, kind, body]) => {
    if (kind === "yaml") return { file: /^# (\S+)/.exec(body)[1], body };
    if (kind !== "sh" && kind !== "sh fails") return [];
    return body
      .trim()
      .split("\n")
      .map((command) => ({ command, fails: kind === "sh fails" }));
  });
}

/** Someone at a terminal, in a directory where `npx watchpost` is the built command. */
export class Reader {
  #dir = scratchDir();
  #exports = [];
  #env;
  #service;

  constructor(t, env) {
    mkdirSync(join(this.#dir, "node_modules/.bin"), { recursive: true });
    symlinkSync(BUILT, join(this.#dir, "node_modules/.bin/watchpost"));
    this.#env = { PATH: process.env.PATH, HOME: this.#dir, npm_config_update_notifier: "false", ...env };
    t.after(() => this.stopService());
  }

  /** Gives what the commands printed. */
  async follow(guide) {
    let printed = "";
    for (const { file, body, command, fails } of stepsOf(guide)) {
      if (file) await this.#write(file, body);
      else if (command.startsWith("export ")) this.#exports.push(command);
      else if (command.startsWith("npx watchpost run")) await this.#startService(command);
      else {
        const told = () => this.run(command).then((ran) => / told: /.test(ran.output) && ran);
        const { code, output } = await (fails ? until("an outage that is told", told) : this.run(command));
        assert.equal(code, fails ? 1 : 0, `${guide}: ${command}\n${output}`);
        printed += output;
      }
    }
    return printed;
  }

  async run(command) {
    const shell = this.#start(command);
    const [code] = await shell.closed;
    return { code, output: shell.output };
  }

  /** As Ctrl-C does. */
  async stopService() {
    const service = this.#service;
    this.#service = undefined;
    if (service) process.kill(-service.pid, "SIGINT");
    await service?.closed;
  }

  #start(command) {
    const script = [...this.#exports, command].join("\n");
    const child = spawn("bash", ["-ec", script], { cwd: this.#dir, env: this.#env, detached: true });
    const shell = { pid: child.pid, output: "", closed: once(child, "close") };
    for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (shell.output += text));
    return shell;
  }

  async #startService(command) {
    this.#service = this.#start(command);
    await this.#logs("Watchpost is running");
  }

  async #write(file, body) {
    mkdirSync(dirname(join(this.#dir, file)), { recursive: true });
    writeFileSync(join(this.#dir, file), body);
    if (this.#service) await this.#logs("Reloaded the configuration");
  }

  #logs(words) {
    const from = this.#service.output.length;
    return until(
      () => `"${words}" in:\n${this.#service.output}`,
      () => this.#service.output.includes(words, from),
    );
  }
}
