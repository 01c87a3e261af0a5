import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:net";
import { networkInterfaces } from "node:os";
import { join } from "node:path";
import { after, before, describe, test } from "node:test";
import { freePort, listen, needs, scratchDir, until } from "../../../test/support/basics.ts";
import { assertFails, assertPasses, refusalOf, runCheck } from "../../../test/support/checks.ts";
import { exit, makeKey, startScriptedSsh, startSshd } from "../../../test/support/ssh.ts";
import { Scope } from "../../net/deadline.ts";
import { checkSchema, definitionOf } from "../registry.ts";

const OTHER_FINGERPRINT = `SHA256:${"A".repeat(43)}`;
const hasIpv6 = Object.values(networkInterfaces()).some((list) => list.some(({ address }) => address === "::1"));

function isAlive(pid) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

describe("against OpenSSH", needs("sshd"), () => {
  let sshd;
  before(async () => (sshd = await startSshd({ hostKeyTypes: ["ed25519", "ecdsa", "rsa"] })));
  after(() => sshd.stop());
  const check = (keys) => ({ type: "ssh", ...sshd.login, ...keys });
  const knowing = (knownHosts) => check({ fingerprint: undefined, knownHosts });
  const name = () => `[127.0.0.1]:${sshd.login.port}`;

  test("each command meets its own conditions, and none waits for input", () =>
    assertPasses(
      check({
        commands: [
          "cat",
          { command: "echo 'héllo'", expect: { stdout: "héllo\n", stderr: "" } },
          { command: "echo no >&2; exit 3", expect: { exitCode: { oneOf: [0, 3] }, stderr: { trim: "no" } } },
          { command: `echo '{"depth": 7}'`, expect: { stdout: { json: { "$.depth": { lt: 10 } } } } },
        ],
      }),
    ));

  test("a banner on stderr with exit code 0 passes", () => assertPasses(check({ commands: "echo Welcome >&2" })));

  test("the first command to fail ends the run, and its output is the evidence", async () => {
    const commands = ["echo fine", "echo out; echo 'disk full' >&2; exit 2", "touch ~/third"];
    const message = `exit code of "${commands[1]}": expected 0, got 2 (disk full)`;
    const { evidence } = await assertFails(check({ commands }), message);
    assert.equal(
      evidence.content,
      `$ echo fine\nfine\n[exit code 0]\n$ ${commands[1]}\nout\n[stderr]\ndisk full\n[exit code 2]`,
    );
    assert.ok(!existsSync(join(sshd.dir, "third")));
  });

  test("a command that a signal ends fails, whatever is expected", () =>
    assertFails(
      check({ commands: [{ command: "kill -9 $$", expect: { exitCode: { not: 1 } } }] }),
      '"kill -9 $$" was ended by SIGKILL',
    ));

  test("a command that hangs times out", () =>
    assertFails(check({ commands: "while echo; do sleep 0.2; done" }), /^timed out after 2s while /, {
      timeout: 2000,
    }));

  test("the server is asked to kill a command whose time is up", async () => {
    const parsed = checkSchema.parse(check({ commands: "echo $$ > ~/pid; while test -e ~/pid; do sleep 0.2; done" }));
    const scope = new Scope(60_000);
    const running = definitionOf(parsed).run(parsed, { scope });
    const file = join(sshd.dir, "pid");
    const pid = await until("the command", () => existsSync(file) && Number(readFileSync(file, "utf8")));
    assert.match(scope.phase, /^running "echo .*" on 127.0.0.1:\d+$/);
    scope.close();
    await assert.rejects(running);
    // Older versions of OpenSSH decline for root.
    await until("the signal", () => !isAlive(pid) || sshd.log().includes("signalling requires privilege separation"));
  });

  test("long output is dropped, and no condition is judged on a part of it", async () => {
    const command = "head -c 3000000 /dev/zero";
    await assertPasses(check({ commands: [command] }));
    await assertFails(
      check({ commands: [{ command, expect: { stdout: { not: { contains: "error" } } } }] }),
      `stdout of "${command}" is longer than the limit of 1048576 characters`,
    );
  });

  test("an IPv6 literal works", { skip: !hasIpv6 }, async (t) => {
    const { login, hostKeys, stop } = await startSshd({ host: "::1" });
    t.after(stop);
    const knownHosts = `[::1]:${login.port} ${hostKeys.ed25519.publicKey}`;
    await assertPasses({ type: "ssh", ...login, host: "[::1]", fingerprint: undefined, knownHosts, commands: "true" });
  });

  test("keys of each type log in, encrypted or saved on Windows", async () => {
    const passphrase = "open sesame";
    for (const key of [makeKey("ed25519", passphrase), makeKey("ecdsa"), makeKey("rsa", passphrase, "-m", "PEM")]) {
      sshd.authorize(key);
      await assertPasses(check({ privateKey: key.privateKey.replaceAll("\n", "\r\n"), passphrase }));
    }
  });

  test("a key that cannot be used is refused with the config", () => {
    const refusal = (keys) => refusalOf(check(keys));
    for (const { privateKey } of [makeKey("ed25519", "open sesame"), makeKey("ecdsa", "open sesame", "-m", "PEM")]) {
      assert.match(refusal({ privateKey }), /^privateKey: .* passphrase is missing or wrong/);
      assert.match(refusal({ privateKey, passphrase: "close sesame" }), /passphrase is missing or wrong/);
    }
    assert.match(refusal({ privateKey: sshd.key.publicKey }), /^privateKey: this is a public key/);
    assert.match(refusal({ privateKey: "~/.ssh/id_ed25519" }), /write \$\{file:path\}/);
    assert.match(refusal({ privateKey: sshd.key.privateKey.replaceAll("\n", " ") }), /line breaks/);
  });

  test("a key that the server does not know fails the login", () =>
    assertFails(check({ privateKey: makeKey().privateKey }), /refused the login of \S+; it takes publickey$/));

  test("an agent logs in, and one that is gone is our own trouble", async (t) => {
    const agent = join(scratchDir(), "agent");
    const byAgent = check({ privateKey: undefined, agent });
    const { status, message } = await runCheck(byAgent);
    assert.equal(status, "unknown");
    assert.match(message, /the SSH agent at \S+ failed/);

    const keeper = spawn("ssh-agent", ["-D", "-a", agent]);
    t.after(() => keeper.kill());
    await until("the agent", () => existsSync(agent));
    execFileSync("ssh-add", ["-q", makeKey().path, sshd.key.path], { env: { ...process.env, SSH_AUTH_SOCK: agent } });
    await assertPasses(byAgent);
  });

  test("the fingerprint of any of the server's keys will do", async () => {
    await assertPasses(check({ fingerprint: [OTHER_FINGERPRINT, sshd.hostKeys.rsa.fingerprint] }));
    await assertPasses(check({ fingerprint: `256 ${sshd.hostKeys.ecdsa.fingerprint} root@web (ECDSA)` }));
  });

  test("a wrong or missing host key shows the keys seen, and nothing is run", async () => {
    const commands = "touch ~/trusted";
    const wrong = await assertFails(check({ fingerprint: OTHER_FINGERPRINT, commands }), /does not match/);
    for (const { fingerprint } of Object.values(sshd.hostKeys)) assert.ok(wrong.message.includes(fingerprint));
    const missing = await assertFails(check({ fingerprint: undefined, commands }), /is not known/);
    assert.ok(missing.message.includes(`${sshd.hostKeys.ed25519.fingerprint} (ssh-ed25519)`), missing.message);
    assert.ok(!existsSync(join(sshd.dir, "trusted")));
  });

  test("known_hosts: any key type, lists, wildcards, comments and hashed names", async () => {
    const { ed25519, ecdsa, rsa } = sshd.hostKeys;
    await assertPasses(knowing(`# ours\r\nweb ${ed25519.publicKey}\r\n\r\nweb,${name()} ${rsa.publicKey} old\r\n`));
    await assertPasses(knowing(`${name()} ${sshd.key.publicKey}\n[127.0.0.?]:* ${ecdsa.publicKey}`));
    const file = join(scratchDir({ hosts: `${name()} ${ecdsa.publicKey}\n` }), "hosts");
    execFileSync("ssh-keygen", ["-H", "-f", file], { stdio: "ignore" });
    assert.match(readFileSync(file, "utf8"), /^\|1\|/);
    await assertPasses(knowing(readFileSync(file, "utf8")));
  });

  test("known_hosts: another port, a negation, a changed key and a revoked one do not pass", async () => {
    const { publicKey, fingerprint } = sshd.hostKeys.ed25519;
    await assertFails(knowing(`127.0.0.1,[127.0.0.1]:1 ${publicKey}`), /not known.* add \[127.0.0.1\]:\d+ to known/);
    await assertFails(knowing(`*,!${name()} ${publicKey}\n@cert-authority * ${publicKey}`), /is not known/);
    await assertFails(knowing(`${name()} ${sshd.key.publicKey}`), /does not match/);
    const revoked = `${name()} ${publicKey}\n@revoked * ${publicKey}`;
    await assertFails(knowing(revoked), /is marked as revoked/);
    await assertFails(check({ fingerprint, knownHosts: revoked }), /is marked as revoked/);
  });
});

test("a password logs in, also where the server prompts for it", async (t) => {
  for (const method of ["password", "keyboard-interactive"]) {
    const { login } = await startScriptedSsh(t, { method });
    await assertPasses({ type: "ssh", ...login, commands: "true" });
  }
});

test("the time of the whole check can be judged", async (t) => {
  const { login } = await startScriptedSsh(t);
  await assertFails({ type: "ssh", ...login, expect: { durationMs: { lt: 0 } } }, /^durationMs: expected less than 0/);
});

test("a wrong password is tried once, and never on an unverified server", async (t) => {
  const { login, attempts } = await startScriptedSsh(t, { method: ["password", "keyboard-interactive"] });
  await assertFails({ type: "ssh", ...login, fingerprint: OTHER_FINGERPRINT }, /does not match/);
  assert.deepEqual(attempts, []);
  await assertFails({ type: "ssh", ...login, password: "wrong horse" }, /refused the login of ops/);
  assert.deepEqual(attempts, ["password"]);
});

test("the result stands when the server resets the connection after we close", async (t) => {
  let reset = false;
  const { login } = await startScriptedSsh(t, {
    onExec({ accept, socket }) {
      const channel = accept().resume();
      channel.on("close", () => socket.prependOnceListener("data", () => (reset = socket.resetAndDestroy())));
      socket.prependOnceListener("end", () => (reset ||= socket.resetAndDestroy()));
      exit(channel);
    },
  });
  await assertPasses({ type: "ssh", ...login, commands: "true" });
  await until("the reset", () => reset);
});

test("a connection lost before the command's end is a failure", async (t) => {
  const onExec = ({ accept, socket }) => accept().write("half", () => socket.resetAndDestroy());
  const { login } = await startScriptedSsh(t, { onExec });
  await assertFails({ type: "ssh", ...login, commands: "true" }, /was lost while running "true"$/);
});

test("a command that ends without an exit code is not taken for a success", async (t) => {
  const { login } = await startScriptedSsh(t, { onExec: ({ accept }) => accept().end() });
  await assertFails({ type: "ssh", ...login, commands: "show" }, 'exit code of "show": expected 0, got none');
});

test("what is not an SSH server is named as such", async (t) => {
  const check = (port) => ({ type: "ssh", host: "127.0.0.1", port, user: "ops", password: "correct horse" });
  await assertFails(check(await freePort()), /^connection refused by 127.0.0.1:\d+$/);
  const web = createServer((socket) => socket.resume().end("HTTP/1.1 400 Bad Request\r\n\r\n"));
  await assertFails(check(await listen(t, web)), /did not answer in SSH$/);
  await assertFails(check(await listen(t, createServer())), /^timed out after 300ms while/, { timeout: 300 });
});

test("mistakes in the config are named", () => {
  const refusal = (keys) => refusalOf({ type: "ssh", host: "web", user: "ops", password: "correct horse", ...keys });
  assert.equal(refusal({}), "accepted");
  assert.match(refusal({ password: undefined }), /privateKey, password or agent/);
  assert.match(refusal({ fingerprint: "MD5:16:27:ac:a5" }), /^fingerprint.0: expected SHA256:/);
  assert.match(refusal({ knownHosts: "/etc/ssh/ssh_known_hosts" }), /^knownHosts: .* write \$\{file:path\}/);
  assert.match(refusal({ commands: [{ command: " " }] }), /^commands.0/);
});
