import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { chmodSync, chownSync, existsSync, mkdirSync, renameSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { scratchDir, until } from "../support/basics.ts";
import { IMAGE, PODMAN, podman } from "./engine.ts";

/** Writes or updates a volume as the kubelet does: each key is a link through `..data`, which is swapped at once. */
export function fillVolume({ files, mode }, fsGroup, dir = scratchDir()) {
  const version = `..${randomUUID()}`;
  chmodSync(dir, 0o777);
  mkdirSync(join(dir, version));
  for (const [name, content] of Object.entries(files)) {
    writeFileSync(join(dir, version, name), content, { mode });
    chownSync(join(dir, version, name), 0, fsGroup);
  }
  symlinkSync(version, join(dir, "..data_tmp"));
  renameSync(join(dir, "..data_tmp"), join(dir, "..data"));
  for (const name of Object.keys(files))
    if (!existsSync(join(dir, name))) symlinkSync(`..data/${name}`, join(dir, name));
  return dir;
}

/** The network is that of this process, which is a namespace of its own. */
export const CONFINED = [
  "--network=host",
  "--read-only",
  "--read-only-tmpfs=false",
  "--cap-drop=all",
  "--security-opt=no-new-privileges",
  "--ulimit=nofile=4096:4096",
  "--ulimit=nproc=1024:1024",
];

/** Resolves once the service in it is running. */
export async function startContainer(t, { flags, env, args = [] }) {
  const name = `watchpost-${randomUUID()}`;
  const variables = Object.entries(env).map(([key, value]) => `--env=${key}=${value}`);
  const child = spawn("podman", [
    ...PODMAN,
    "run",
    `--name=${name}`,
    ...CONFINED,
    ...variables,
    ...flags,
    IMAGE,
    ...args,
  ]);
  const container = { log: "", exec: (...command) => podman("exec", name, ...command), name };
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (container.log += text));
  const exited = new Promise((resolve) => child.on("close", resolve));
  t.after(() => podman("rm", "--force", "--time=0", "--volumes", "--ignore", name));
  await until(
    () => `the start:\n${container.log}`,
    () => {
      if (child.exitCode !== null) throw new Error(`it ended:\n${container.log}`);
      return container.log.includes("Watchpost is running");
    },
  );
  return Object.assign(container, { stop: () => (child.kill("SIGTERM"), exited) });
}
