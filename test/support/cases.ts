import { actionSchema } from "../../service/actions/registry.ts";
import { plan } from "../../service/alerting/plan.ts";
import { testSchema } from "../../service/config/schema.ts";
import { setupOf, situationOf } from "../../service/runtime/setup.ts";
import { readCases } from "../../service/store/cases/read.ts";
import { storeCases } from "../../service/store/cases/write.ts";
import { recordingLog } from "./alerts.ts";

/** A setup from tests and actions as a config has them. A test needs no checks. */
export function setupWith(tests, actions) {
  const config = {
    tests: tests.map((test) => ({ ...testSchema.parse({ checks: [{ type: "fail" }], ...test }), fingerprint: "" })),
    actions: actions.map((action) => actionSchema.parse(action)),
    maintenance: [],
    canaries: [],
  };
  return setupOf(config, { log: recordingLog(), mailer: {} });
}

/** A failure that is waiting for its first attempt. */
export function noticeOf(incident, recipient, changes = {}) {
  const target = { action: "oncall", recipient, party: recipient, wantsReminders: true, wantsRecovery: true };
  const fresh = { status: "pending", version: 0, attempts: 0, refusals: 0, bounced: false, queuedAt: Date.now() };
  return { ...target, ...fresh, incidentId: incident.id, kind: "failure", sequence: 0, lapses: false, ...changes };
}

export function storeCase(database, incident, notices = [], more = {}, isOurs = () => true) {
  const amendments = [{ incident, changed: true, isNew: true, notices, withdrawn: [], ...more }];
  return database.transaction((sql) => storeCases(sql, { amendments, deliveries: [] }, isOurs));
}

/** Does to every unsettled incident in the database what the engine does continually. */
export async function reconcile(database, setup) {
  const unsettled = await database.query("SELECT id FROM incidents WHERE NOT settled");
  for (const found of await readCases(
    database,
    unsettled.map(({ id }) => id),
  )) {
    const { queue, withdraw } = plan(found, situationOf(setup, found.incident, database.clock.shared()));
    await storeCase(database, found.incident, queue, { changed: false, isNew: false, withdrawn: withdraw });
  }
}
