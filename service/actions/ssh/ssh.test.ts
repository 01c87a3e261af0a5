import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { failureOf, recordingLog } from "../../../test/support/alerts.ts";
import { freePort, needs, until } from "../../../test/support/basics.ts";
import { exit, startScriptedSsh, startSshd } from "../../../test/support/ssh.ts";
import { attempt } from "../../outbox/attempt.ts";
import { Routing } from "../../outbox/routing.ts";
import { actionSchema, actionTypeOf } from "../registry.ts";

const actionOf = (keys) => actionSchema.parse({ name: "restart", type: "ssh", commands: "restart", ...keys });

function perform(keys, { alerts = [failureOf()], signal } = {}) {
  const action = actionOf(keys);
  return actionTypeOf(action).perform(action, { id: "1", recipient: "", alerts, signal }, { log: recordingLog() });
}

const SOMEWHERE = { host: "web", user: "ops", password: "correct horse", fingerprint: `SHA256:${"A".repeat(43)}` };

test("by default it is a remediation: on failure, at once, once per incident, with a cooldown", () => {
  const action = actionOf(SOMEWHERE);
  assert.deepEqual([action.on, action.groupWait], [["failure"], 0]);
  assert.deepEqual(actionTypeOf(action).remediation(action), { cooldownMs: 600_000, repeat: false });
  const told = actionOf({ ...SOMEWHERE, cooldown: "1m", repeat: true });
  assert.deepEqual(actionTypeOf(told).remediation(told), { cooldownMs: 60_000, repeat: true });
});

test("what would only show during an outage is refused with the config", () => {
  assert.throws(() => actionOf({ ...SOMEWHERE, fingerprint: undefined }), /its host key is needed/);
  assert.throws(() => actionOf({ ...SOMEWHERE, commands: [] }), /at least one command/);
  assert.throws(() => actionOf({ ...SOMEWHERE, commands: "eval {{ message }}" }), /cannot be kept as text/);
});

test("OpenSSH runs the commands with the target's words as text, and the output is kept", needs("sshd"), async (t) => {
  const { login, dir, stop } = await startSshd();
  t.after(stop);
  const message = `it's "$(echo run)"; \`echo run\``;
  const commands = [`printf %s "{{ message }}" > ~/message`, "echo restarted {{ test.name }}"];
  const { detail } = await perform({ ...login, commands }, { alerts: [failureOf("shop", { message })] });
  assert.equal(readFileSync(join(dir, "message"), "utf8"), message);
  assert.ok(detail.endsWith("$ echo restarted 'shop'\nrestarted shop\n[exit code 0]"), detail);
});

test("a failure before any command began is tried again", async (t) => {
  const { login } = await startScriptedSsh(t, { onExec: ({ reject }) => reject() });
  await assert.rejects(perform({ ...login, port: await freePort() }), { failureClass: "temporary" });
  await assert.rejects(perform(login), { failureClass: "temporary", message: /would not run "restart"/ });
  await assert.rejects(perform({ ...login, password: "wrong horse" }), { failureClass: "ours" });
  await assert.rejects(perform({ ...login, fingerprint: SOMEWHERE.fingerprint }), { failureClass: "ours" });
});

test("a failure after that is final, and keeps the output so far", async (t) => {
  const { login, commands } = await startScriptedSsh(t, {
    onExec({ command, accept, reject, socket }) {
      if (command === "refuse") return reject();
      if (command === "vanish") return socket.destroy();
      const channel = accept();
      channel.write(`did ${command}\n`, () =>
        command === "reboot" ? socket.end() : exit(channel, command === "fail" ? 1 : 0),
      );
    },
  });
  const assertFinal = (list, message) =>
    assert.rejects(perform({ ...login, commands: list }), { failureClass: "permanent", message });
  await assertFinal(["stop", "fail", "start"], /expected 0, got 1 .*\n\$ stop\ndid stop\n/);
  assert.deepEqual(commands, ["stop", "fail"]);
  await assertFinal(["stop", "refuse"], /would not run "refuse".*did stop/s);
  await assertFinal(["reboot"], /was lost while running "reboot"\n\$ reboot\ndid reboot\n\[no exit code\]$/);
  await assertFinal(["vanish"], /was lost while running "vanish"/);
  await perform({ ...login, commands: [{ command: "fail", expect: { exitCode: { lte: 1 } } }] });
});

test("a delivery that is taken over stops at once, and begins no further command", async (t) => {
  const takenOver = new AbortController();
  let closed = false;
  const { login, commands } = await startScriptedSsh(t, {
    onExec({ accept, socket }) {
      accept();
      socket.on("close", () => (closed = true));
      takenOver.abort(new Error("paused"));
    },
  });
  const twoSteps = () => perform({ ...login, commands: ["stop", "start"] }, takenOver);
  await assert.rejects(twoSteps(), { failureClass: "permanent", message: /^paused/ });
  await assert.rejects(twoSteps(), { failureClass: "temporary", message: "paused" });
  await until("the connection to close", () => closed);
  assert.deepEqual(commands, ["stop"]);
});

test("the outbox does not run it after a lost outcome, a recovery or an acknowledgement", async (t) => {
  const { login, commands } = await startScriptedSsh(t);
  const services = { log: recordingLog() };
  const routing = new Routing({ actions: [actionOf(login)], tests: [] }, services);
  const perform = (action, delivery) => actionTypeOf(action).perform(action, delivery, services);
  const statusOf = async (changes, interrupted = false) => {
    const claim = { action: "restart", recipient: "", interrupted, delivery: { alerts: [failureOf("shop", changes)] } };
    return (await attempt(claim, routing.channel("restart"), routing, perform)).status;
  };
  assert.equal(await statusOf({}, true), "failed");
  assert.equal(await statusOf({ closedAt: 1 }), "skipped");
  assert.equal(await statusOf({ acknowledgedAt: 1 }), "skipped");
  assert.deepEqual(commands, []);
  assert.equal(await statusOf({}), "sent");
});
