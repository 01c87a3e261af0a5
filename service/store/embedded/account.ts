import { fchmodSync, fchownSync, fstatSync, lstatSync, statSync } from "node:fs";
import { lchown, readdir, readFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { UserError } from "../../base/errors.ts";
import { CLUSTER, type Home } from "./home.ts";

/** The user that the server runs as. Empty when that is our own. */
export interface Account {
  uid?: number;
  gid?: number;
}

/**
 * Closes `home` to everyone but the server's user, and gives that user. PostgreSQL refuses to run as root, so root
 * runs it as the owner of the files, after handing over any that are its own (new ones, or a restored copy).
 */
export async function secureHome(home: Home): Promise<Account> {
  fchmodSync(home.fd, 0o700);
  if (process.getuid?.() !== 0) return {};
  const owner = fstatSync(home.fd);
  const cluster = lstatSync(join(home.path, CLUSTER), { throwIfNoEntry: false }) ?? owner;
  if (owner.uid !== 0 && cluster.uid !== 0) return { uid: owner.uid, gid: owner.gid };

  const { uid, gid } = [owner, statSync(dirname(home.path))].find((one) => one.uid !== 0) ?? (await unprivilegedUser());
  fchownSync(home.fd, 0, 0);
  await handOver(home.path, uid, gid);
  // Last, so that an interrupted handover is done again and the new owner cannot swap files under it.
  fchownSync(home.fd, uid, gid);
  return { uid, gid };
}

async function handOver(dir: string, uid: number, gid: number): Promise<void> {
  for (const entry of await readdir(dir, { withFileTypes: true })) {
    // The socket of a service that is trying for the lock may vanish at any moment.
    if (entry.isSocket()) continue;
    if (entry.isDirectory()) await handOver(join(dir, entry.name), uid, gid);
    await lchown(join(dir, entry.name), uid, gid);
  }
}

async function unprivilegedUser(): Promise<Required<Account>> {
  const passwd = await readFile("/etc/passwd", "utf8").catch(() => "");
  for (const name of ["postgres", "nobody", "daemon"]) {
    const [, uid, gid] = new RegExp(`^${name}:[^:]*:([1-9]\\d*):(\\d+):`, "m").exec(passwd) ?? [];
    if (uid) return { uid: Number(uid), gid: Number(gid) };
  }
  throw new UserError(
    "PostgreSQL does not run as root, and there is no user postgres, nobody or daemon to run it as; " +
      "start Watchpost as a normal user, or set DATABASE_URL",
  );
}
