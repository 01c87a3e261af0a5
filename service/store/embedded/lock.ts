import { randomBytes, randomInt } from "node:crypto";
import { once } from "node:events";
import { readdir, rename, rm } from "node:fs/promises";
import { createServer } from "node:net";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { UserError } from "../../base/errors.ts";
import { type Home, isListening } from "./home.ts";

const CLAIM = /^lock-(\d+)-[\da-f]+$/;
const ATTEMPTS = 12;

/**
 * Makes this process the only service on `home`, and gives the function that ends that. Each contender first shows
 * a listening socket and then looks for others, so of two at least one sees the other and steps back. Names are never
 * used twice, which makes it safe to remove a dead one.
 */
export async function lockHome(home: Home): Promise<() => Promise<void>> {
  for (let attempt = 1; ; attempt++) {
    const name = `lock-${process.pid}-${randomBytes(4).toString("hex")}`;
    const release = await claim(home, name).catch(async (error: unknown) => {
      // A full disk must not hide the service that has the directory.
      const holder = await findRival(home, name).catch(() => undefined);
      throw holder ? taken(home, holder) : error;
    });
    const rival = await findRival(home, name).catch(async (error: unknown) => {
      await release();
      throw error;
    });
    if (!rival) return release;
    await release();
    if (attempt === ATTEMPTS) throw taken(home, rival);
    // Both may have stepped back.
    await sleep(randomInt(10, 100));
  }
}

function taken(home: Home, pid: string): UserError {
  return new UserError(
    `another Watchpost (pid ${pid}) is already running on the data directory ${dirname(home.path)}; ` +
      "stop it, choose another --data, or set DATABASE_URL to run several replicas",
  );
}

async function claim(home: Home, name: string): Promise<() => Promise<void>> {
  const server = createServer((socket) => socket.destroy()).unref();
  // Between bind and listen a socket looks dead, so it gets its real name afterwards.
  await once(server.listen(join(home.shortPath, `.${name}`)), "listening");
  await rename(join(home.path, `.${name}`), join(home.path, name)).catch((error: unknown) => {
    server.close();
    throw error;
  });
  return async () => {
    server.close();
    await rm(join(home.path, name), { force: true });
  };
}

async function findRival(home: Home, ownName: string): Promise<string | undefined> {
  for (const name of await readdir(home.path)) {
    const pid = CLAIM.exec(name)?.[1];
    if (!pid || name === ownName) continue;
    if (await isListening(home, name)) return pid;
    await rm(join(home.path, name), { force: true });
  }
  return undefined;
}
