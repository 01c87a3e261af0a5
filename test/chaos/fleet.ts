import { scratchDir, until } from "../support/basics.ts";
import { BUILT, spawnCli } from "../support/cli.ts";

/** Replicas of the built service. Each process has a name of its own, which it gives to the target and in EHLO. */
export function createFleet({ size, configDir, env }) {
  const replicas = [];
  const all = [];
  const dataDirs = Array.from({ length: size }, () => scratchDir());

  async function start(index) {
    const name = `process-${all.length}.example.com`;
    const args = ["run", "--config", configDir, "--data", dataDirs[index], "--listen", "127.0.0.1:0"];
    const cli = spawnCli(args, { main: BUILT, env: { ...env, PROCESS: name, SMTP_EHLO_NAME: name } });
    const replica = Object.assign(cli, { name });
    all.push((replicas[index] = replica));
    [, replica.url] = await cli.prints(/"url":"(http:[^"]+)".*Watchpost is running/);
  }

  const isReady = async ({ url }) => (await fetch(`${url}/readyz`)).ok;
  process.on("exit", () => all.forEach(({ child }) => child.kill("SIGKILL")));
  return {
    replicas,
    all,
    start,
    startAll: () => Promise.all(Array.from({ length: size }, (_, index) => start(index))),
    ready: () =>
      until("all replicas to be ready", async () => (await Promise.all(replicas.map(isReady))).every(Boolean)),
    stopAll: () => Promise.all(replicas.map((replica) => replica.stop())),
  };
}
