import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { join } from "node:path";
import { test } from "node:test";
import { findProgram, freePort, needs, scratchDir, until } from "../support/basics.ts";
import { assertFails, assertPasses, runCheck } from "../support/checks.ts";

const hash = (algorithm, text) => createHash(algorithm).update(text).digest("hex");
const USER = "admin:ops, east";
const USERS = ["md5", "sha256"].map((kind) => `${USER}:${hash(kind, `${USER}:pässword 1`)}:${hash(kind, USER)}\n`);

const GUARDS = {
  md5: '"algorithm" => "MD5"',
  sha: '"algorithm" => "SHA-256"',
  both: '"algorithm" => "SHA-256|MD5"',
  hidden: '"algorithm" => "SHA-256", "userhash" => "enable"',
};

test("lighttpd accepts the answers to its digest challenges, in HTTP/1.1 and HTTP/2", needs("lighttpd"), async (t) => {
  const port = await freePort();
  const rules = Object.entries(GUARDS).map(
    ([name, rule]) =>
      `"/${name}" => ("method" => "digest", "realm" => "ops, east", "require" => "valid-user", ${rule})`,
  );
  const dir = scratchDir({
    ...Object.fromEntries(Object.keys(GUARDS).map((name) => [name, "inside"])),
    users: USERS.join(""),
    "lighttpd.conf": `
      server.modules = ("mod_auth", "mod_authn_file")
      server.bind = "127.0.0.1"
      server.port = ${port}
      server.document-root = var.CWD
      auth.backend = "htdigest"
      auth.backend.htdigest.userfile = var.CWD + "/users"
      auth.require = (${rules.join(", ")})\n`,
  });
  const server = spawn(findProgram("lighttpd"), ["-D", "-f", join(dir, "lighttpd.conf")], {
    cwd: dir,
    stdio: "ignore",
  });
  t.after(() => server.kill());
  await until("lighttpd", async () => (await runCheck({ type: "tcp", host: "127.0.0.1", port })).status === "pass");

  const auth = { username: "admin", password: "pässword 1", digest: true };
  for (const name of Object.keys(GUARDS)) {
    const check = { type: "http", url: `http://127.0.0.1:${port}/${name}?a=1,2` };
    await assertPasses({ ...check, auth, expect: { body: "inside" } });
    // Of two challenges, lighttpd 1.4.69 sends neither in HTTP/2.
    if (name !== "both") await assertPasses({ ...check, auth, http2: true, expect: { body: "inside" } });
    await assertFails({ ...check, auth: { ...auth, password: "another" } }, /got 401/);
  }
});
