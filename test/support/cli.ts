import { spawn } from "node:child_process";
import { fileURLToPath } from "node:url";
import { until } from "./basics.ts";
import { NODE_COMPILE_CACHE } from "./compile-cache.ts";

export const SOURCE = fileURLToPath(new URL("../../service/cli/main.ts", import.meta.url));
export const BUILT = fileURLToPath(new URL("../../dist/service/cli/main.js", import.meta.url));

/** Starts `watchpost <args>` with nothing of the caller's environment but PATH, through `wrapper` if given. */
export function spawnCli(args, { env = {}, main = SOURCE, node = process.execPath, wrapper = [], ...options } = {}) {
  const [command, ...rest] = [...wrapper, node, main, ...args];
  const child = spawn(command, rest, {
    env: { PATH: process.env.PATH, NODE_COMPILE_CACHE, AWS_EC2_METADATA_DISABLED: "true", ...env },
    ...options,
  });
  const cli = { child, stdout: "", stderr: "", running: true };
  child.stdout.setEncoding("utf8").on("data", (text) => (cli.stdout += text));
  child.stderr.setEncoding("utf8").on("data", (text) => (cli.stderr += text));
  cli.exited = new Promise((resolve) => child.on("close", resolve)).finally(() => (cli.running = false));
  cli.stop = (signal = "SIGTERM") => {
    child.kill(signal);
    child.kill("SIGCONT");
    return cli.exited;
  };
  /** Waits until the standard output matches, and gives the match. */
  cli.prints = (pattern) =>
    until(
      () => `${pattern} in:\n${cli.stdout}${cli.stderr}`,
      () => {
        const match = pattern.exec(cli.stdout);
        if (!match && !cli.running) throw new Error(`exited without printing ${pattern}:\n${cli.stdout}${cli.stderr}`);
        return match;
      },
    );
  return cli;
}

/** Runs `watchpost <args>` to its end. */
export async function runCli(args, { input = "", ...options } = {}) {
  const cli = spawnCli(args, options);
  cli.child.stdin.on("error", () => {}).end(input);
  const code = await cli.exited;
  return { code, stdout: cli.stdout, stderr: cli.stderr };
}
