export const SINCE = Date.UTC(2026, 0, 15, 9, 30);

/** An open incident of the test `name`, with `changes` laid over it. */
export function incidentOf(name = "shop", changes = {}) {
  const message = "body $.queue.depth: expected less than 100, got 412";
  const check = `GET https://${name}.example.com/health`;
  return {
    id: `incident-${name}`,
    test: { name, tags: [] },
    since: SINCE,
    openedAt: SINCE + 60_000,
    cause: message,
    message,
    failures: [{ check, message, place: "body $.queue.depth", expected: "less than 100", seen: "412" }],
    flapping: false,
    dependants: [],
    ...changes,
  };
}

export function failureOf(name = "shop", changes = {}) {
  return { kind: "failure", incident: incidentOf(name, changes) };
}

/** The end of an outage of 4m 10s. */
export function recoveryOf(name = "shop", changes = {}) {
  const closed = { closedAt: SINCE + 250_000, closeReason: "recovered" };
  return { kind: "recovery", incident: incidentOf(name, { ...closed, ...changes }) };
}

/** A logger that keeps its entries in `lines`. */
export function recordingLog() {
  const lines = [];
  const at = (level) => (fields, msg) => lines.push({ level, ...fields, msg });
  return { lines, debug: at("debug"), info: at("info"), warn: at("warn"), error: at("error") };
}
