/** One line per incident in each message. */
export const REPORT_TEMPLATE = "{% for t in tests %}{{ t.kind }}|{{ t.missed }}|{{ t.cause }}\n{% endfor %}";

/** How long after the server's acceptance a sender may still be short of its commit, on a busy machine. */
const COMMIT_WINDOW_MS = 2000;
/** A send that was under way when the fault struck can still be accepted this much later. */
const IN_FLIGHT_MS = 1000;

const BREAKS_THE_COMMIT = ["kill -9", "SIGSTOP", "database restart", "SMTP outage", "cut before the 250"];

/** Compares the mailbox with the outages that the target saw. */
export function judge({ outages, seenBlind = new Set(), recipients, messages, faults }) {
  const { copies, unfounded } = readMailbox(messages, new Set(outages));
  const lost = [];
  const misordered = [];
  const duplicates = [];
  for (const outage of outages) {
    for (const recipient of recipients) {
      const [failures, recoveries] = ["failure", "recovery"].map((kind) => {
        const alert = `${kind} of ${outage} to ${recipient}`;
        const received = copies.get(alert) ?? [];
        if (received.length === 0) lost.push(alert);
        // Each further copy needs a reason why the one before it went unrecorded.
        const further = received.slice(0, -1).map((earlier) => ({ alert, earlier, reason: explain(earlier, faults) }));
        // A process that started without the database makes one incident of its own of an outage.
        const twin = seenBlind.has(outage) && further.find(({ reason }) => !reason);
        if (twin) twin.reason = "start without the database";
        duplicates.push(...further);
        return received;
      });
      if (recoveries[0]?.receivedAt < failures[0]?.receivedAt) misordered.push(`${outage} to ${recipient}`);
    }
  }
  return { lost, misordered, unfounded, duplicates };
}

function readMailbox(messages, outages) {
  const copies = new Map();
  const unfounded = [];
  for (const message of messages) {
    for (const line of message.text.trim().split("\n")) {
      const [kind, missed] = line.split("|");
      const outage = /outage-\d+-of-test-\d+/.exec(line)?.[0];
      if (!outages.has(outage)) unfounded.push(line);
      for (const said of missed === "true" ? ["failure", "recovery"] : [kind]) {
        const alert = `${said} of ${outage} to ${message.envelope.to[0]}`;
        copies.set(alert, [...(copies.get(alert) ?? []), message]);
      }
    }
  }
  return { copies, unfounded };
}

/** The fault that came between the server's acceptance of this message and its sender's commit, if any did. */
function explain({ receivedAt, ehlo, envelope }, faults) {
  const struck = ({ kind, process, recipient, from }) => {
    if (!BREAKS_THE_COMMIT.includes(kind)) return false;
    if ((process ?? ehlo) !== ehlo || (recipient ?? envelope.to[0]) !== envelope.to[0]) return false;
    return from <= receivedAt + COMMIT_WINDOW_MS && from >= receivedAt - IN_FLIGHT_MS;
  };
  return faults.find(struck)?.kind;
}
