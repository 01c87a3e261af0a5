import type { Situation } from "../../alerting/audience.ts";
import { asEnded, type Hold, withHold } from "../../alerting/hold.ts";
import type { Incident } from "../../alerting/incident.ts";
import type { Address, Case } from "../../alerting/notice.ts";
import { plan } from "../../alerting/plan.ts";
import { type Assessment, reachOf, type Standing } from "../../alerting/standing.ts";
import { warningSubject } from "../../alerting/warning.ts";
import type { Clock } from "../../base/clock.ts";
import type { Test } from "../../config/schema.ts";
import type { Ledger } from "../../outbox/ledger.ts";
import type { Monitor } from "../runs/monitor.ts";
import { situationOf } from "../setup.ts";
import type { Holds } from "./holds.ts";

const TWIN: Hold = { by: "twin", reason: "another incident of this test speaks for it" };

export interface ReconcilerParts {
  clock: Clock;
  ledger: Ledger;
  monitor: Monitor;
  holds: Holds;
  /** Whether the cases of this test or trouble are for this process to act on now. */
  isOurs(name: string): boolean;
  mayReturn(address: Address): boolean;
}

/** Of one test or trouble. */
interface Finding {
  /** The open incident that speaks for it, and how that stands. */
  open?: { incident: Incident; assessment: Assessment };
  /** Why nobody knows of one of its incidents, if so. */
  unheard?: string;
}

/** Compares who should have been told with who has, again and again, and queues or withdraws the difference. */
export class Reconciler {
  readonly #parts: ReconcilerParts;
  readonly #startedAt: number;
  #findings = new Map<string, Finding>();

  constructor(parts: ReconcilerParts) {
    this.#parts = parts;
    this.#startedAt = parts.clock.monotonic();
  }

  /** Of the open incidents that are this process's. */
  standings(): Standing[] {
    return [...this.#findings.values()].flatMap(({ open }) => open?.assessment.standings ?? []);
  }

  /** A sentence for each test or trouble that is untold with nobody knowing. */
  unheard(): string[] {
    return [...this.#findings.values()].flatMap(({ unheard }) => unheard ?? []);
  }

  reviewAll(): void {
    const names = new Set(this.#parts.ledger.names());
    for (const name of this.#findings.keys()) if (!names.has(name)) this.#findings.delete(name);
    // A parent that has not been looked at yet leaves its dependants in doubt until the next time.
    for (const name of names) this.#review(name);
  }

  /** After a result: the test itself, and those that it may hold or release. Says whether that changed anything. */
  reviewFamilyOf(name: string): boolean {
    const { ledger, monitor } = this.#parts;
    const before = ledger.edition;
    this.#review(name);
    if (ledger.has(warningSubject(name))) this.#review(warningSubject(name));
    for (const dependant of monitor.setup.graph.dependantsOf(name)) this.#review(dependant);
    return ledger.edition !== before;
  }

  #review(name: string): void {
    const { ledger, isOurs } = this.#parts;
    if (!ledger.has(name) || !isOurs(name)) return void this.#findings.delete(name);
    const cases = ledger.casesOf(name);
    const speaker = cases.find(({ incident }) => incident.closedAt === undefined);
    const finding: Finding = {};
    for (const found of cases) {
      const incident = this.#update(found.incident, found === speaker);
      const successors = incident.closedAt === undefined ? [] : (speaker?.notices ?? []);
      const assessment = this.#carryOut({ ...found, incident }, successors);
      if (found === speaker) finding.open = { incident, assessment };
      if (!assessment.unheard) continue;
      const why =
        assessment.standings.find(({ standing }) => standing === "untold")?.reason ?? "no other route is left";
      finding.unheard = `nobody has been told of ${name}: ${why}`;
    }
    this.#findings.set(name, finding);
    const { open } = finding;
    if (open && !open.incident.flapping && reachOf(open.incident, open.assessment, []) === "known")
      this.#parts.holds.noteKnown(name);
  }

  #update(before: Incident, isSpeaker: boolean): Incident {
    const { clock, ledger, holds } = this.#parts;
    let incident = before;
    if (isSpeaker)
      incident = holds.apply(
        before.hold?.by === "twin" ? withHold(before, undefined, clock.shared()) : before,
        this.#reachOf,
      );
    else if (before.closedAt === undefined) incident = withHold(before, TWIN, clock.shared());
    else if (before.endedAt === undefined) incident = asEnded(before, clock.shared());
    if (incident !== before) ledger.put(incident);
    return incident;
  }

  #carryOut(found: Case, successors: Situation["successors"]): Assessment {
    const { clock, ledger, monitor, mayReturn } = this.#parts;
    const now = clock.shared();
    const awakeSince = now - (clock.monotonic() - this.#startedAt);
    const situation = { ...situationOf(monitor.setup, found.incident, now), awakeSince, mayReturn, successors };
    const { withdraw, queue, settled, ...assessment } = plan(found, situation);
    for (const notice of withdraw) ledger.withdraw(notice);
    for (const notice of queue) ledger.putNotice(notice);
    if (settled) ledger.settle(found.incident.id);
    return assessment;
  }

  readonly #reachOf = (parent: string, { actions }: Test) => {
    const [incident] = this.#parts.ledger.openIncidentsOf(parent);
    const { open } = this.#findings.get(parent) ?? {};
    if (!incident) return undefined;
    if (incident.id !== open?.incident.id) return "pending";
    const reach = reachOf(
      open.incident,
      open.assessment,
      actions.map(({ action }) => action),
    );
    // A parent that comes and goes cannot explain a steady failure.
    return reach === "known" && incident.flapping ? "pending" : reach;
  };
}
