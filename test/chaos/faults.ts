import { setTimeout as lasting } from "node:timers/promises";
import { until } from "../support/basics.ts";
import { randomStream } from "../support/random.ts";

/** Every fault goes into `log` as `{ kind, process, from, to }`. The waits here are the lengths of the faults. */
export function createFaults({ seed, fleet, postgres, smtp, witness }) {
  const log = [];
  const takeovers = [];
  const random = randomStream(seed, "faults");

  function record(kind, process) {
    const fault = { kind, process, from: Date.now(), to: Infinity };
    log.push(fault);
    return () => (fault.to = Date.now());
  }

  async function takenOver({ name }) {
    const since = Date.now();
    await until(`the tests of ${name} to be run by others`, () => !witness.isServing(name));
    takeovers.push(Date.now() - since);
  }

  async function kill(meanwhile) {
    const index = random.between(0, fleet.replicas.length - 1);
    const replica = fleet.replicas[index];
    const end = record("kill -9", replica.name);
    await replica.stop("SIGKILL");
    end();
    await meanwhile(replica);
    await fleet.start(index);
    return fleet.replicas[index];
  }

  async function pause(meanwhile) {
    const replica = fleet.replicas[random.between(0, fleet.replicas.length - 1)];
    const end = record("SIGSTOP", replica.name);
    const wake = () => replica.child.kill("SIGCONT") && end();
    replica.child.kill("SIGSTOP");
    await meanwhile(replica, wake);
    replica.child.kill("SIGCONT");
    if (log.some((fault) => fault.process === replica.name && fault.to === Infinity)) end();
  }

  async function stopDatabase(mode, ms, onceDown = () => {}) {
    const end = record("database restart");
    await postgres.stop(mode);
    await onceDown();
    await lasting(ms);
    await postgres.start();
    end();
  }

  /** The new process cannot know what the others run or have told, so it checks and alerts for every test. */
  async function restartWithoutDatabase() {
    let started;
    await stopDatabase("immediate", random.between(8000, 12_000), async () => {
      await lasting(random.between(1000, 9000));
      started = await kill(() => {});
      record("start without the database", started.name)();
      witness.blind.add(started.name);
    });
    await fleet.ready();
    witness.blind.delete(started.name);
  }

  const machineFaults = [
    () => kill(takenOver),
    () => kill(() => {}),
    () => pause(() => lasting(random.between(1000, 6000))),
    () => pause((replica) => Promise.all([takenOver(replica), lasting(random.between(10_000, 26_000))])),
    () => stopDatabase("fast", random.between(0, 2000)),
    () => stopDatabase("immediate", random.between(9000, 16_000)),
    restartWithoutDatabase,
  ];
  const combinedFaults = [
    () => kill(() => stopDatabase("immediate", random.between(0, 9000))),
    () => pause((replica, wake) => takenOver(replica).then(() => stopDatabase("immediate", 9000, wake))),
  ];

  /** In rounds that hold each fault once, one at a time, until a round ends with `enough`. */
  async function strikeMachines(enough, { combined }) {
    do {
      for (const fault of random.shuffled([...machineFaults, ...(combined ? combinedFaults : [])])) {
        await fault();
        await fleet.ready();
        await lasting(random.between(2000, 4000));
      }
    } while (!enough());
  }

  /** Alongside the others, until the signal. */
  async function strikeMail(signal) {
    const [timing, replies] = [randomStream(seed, "outages"), randomStream(seed, "replies")];
    const scripts = { rcpt: ["451 4.3.0 Try again later"], data: ["454 Throttling failure", "cut", "cut-after"] };
    smtp.reply = (step, { ehlo, to }) => {
      const reply = signal.aborted ? undefined : scripts[step]?.[Math.floor(replies.next() * 20)];
      const kind = { cut: "cut mid-message", "cut-after": "cut before the 250" }[reply] ?? "4xx reply";
      if (reply) log.push({ kind, process: ehlo, recipient: to, from: Date.now(), to: Date.now() });
      return reply;
    };
    const wait = (min, max) => lasting(timing.between(min, max), true, { signal }).catch(() => false);
    while (await wait(10_000, 30_000)) {
      const end = record("SMTP outage");
      await smtp.stop();
      await wait(2000, 12_000);
      await smtp.start();
      end();
    }
  }

  return { log, takeovers, strikeMachines, strikeMail };
}
