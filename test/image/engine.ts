// buildah and podman, on a store of their own, so that the machine's images are left alone.
import { execFileSync } from "node:child_process";
import { join } from "node:path";

export const HOME = "/var/tmp/watchpost-image";
export const IMAGE = "localhost/watchpost:test";

const STORE = ["--root", join(HOME, "store"), "--runroot", join(HOME, "run")];
/** These work inside a virtual machine or a container too, without systemd. */
export const PODMAN = [...STORE, "--runtime=runc", "--cgroup-manager=cgroupfs", "--events-backend=file"];

export const run = (program, ...args) =>
  execFileSync(program, args, { encoding: "utf8", stdio: ["ignore", "pipe", "inherit"], maxBuffer: Infinity }).trim();
export const buildah = (...args) => run("buildah", ...STORE, ...args);
export const podman = (...args) => run("podman", ...PODMAN, ...args);
