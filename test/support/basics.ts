import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

/** Polls until `condition` gives a truthy value, and returns that. `what` may be a function, to describe a late state. */
export async function until(what, condition, timeoutMs = 60_000) {
  const deadline = Date.now() + timeoutMs;
  for (;;) {
    const value = await condition();
    if (value) return value;
    if (Date.now() > deadline) throw new Error(`gave up waiting for ${typeof what === "function" ? what() : what}`);
    await sleep(25);
  }
}

const scratchDirs = [];
process.on("exit", () => scratchDirs.forEach((dir) => rmSync(dir, { recursive: true, force: true })));

/** A directory holding `files` (path to content) that is removed when the test process ends. */
export function scratchDir(files = {}) {
  const dir = mkdtempSync(join(tmpdir(), "watchpost-"));
  scratchDirs.push(dir);
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(dir, path)), { recursive: true });
    writeFileSync(join(dir, path), content);
  }
  return dir;
}

/** Starts a server on loopback, closes it and its connections after test `t`, and gives its port. */
export async function listen(t, server, host = "127.0.0.1") {
  const sockets = new Set();
  server.on("connection", (socket) => {
    sockets.add(socket);
    socket.on("close", () => sockets.delete(socket));
  });
  await new Promise((resolve, reject) => server.once("error", reject).listen(0, host, resolve));
  t.after(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return server.address().port;
}

/** A loopback port on which nothing listens. */
export async function freePort() {
  const server = createServer();
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

export function findProgram(name) {
  const found = spawnSync("sh", ["-c", 'PATH="$PATH:/usr/sbin" command -v "$1"', "sh", name], { encoding: "utf8" });
  return found.stdout.trim() || undefined;
}

/** Test options for a test that needs a system program: skipped without it, except in CI, where it is required. */
export function needs(name) {
  if (findProgram(name)) return {};
  if (process.env.CI) throw new Error(`${name} is required in CI`);
  return { skip: `${name} is not installed` };
}
