import { randomUUID } from "node:crypto";
import type { Alert } from "../../alerting/incident.ts";
import { TEST_ALERT } from "./summary.ts";

/** An alert that nobody can take for a real one. Its incident is stored nowhere. */
export function testAlert(action: string, now = Date.now()): Alert {
  const message = `Someone is trying the action "${action}". Nothing is wrong.`;
  return {
    kind: "failure",
    incident: {
      id: randomUUID(),
      test: { name: TEST_ALERT, tags: [] },
      title: "[TEST] A test alert from Watchpost",
      since: now,
      openedAt: now,
      cause: message,
      message,
      failures: [],
      flapping: false,
      dependants: [],
    },
  };
}
