import { incidentOfTrouble, type Trouble, withTrouble } from "../../alerting/trouble.ts";
import type { Clock } from "../../base/clock.ts";
import type { Logger } from "../../base/log.ts";
import type { Ledger } from "../../outbox/ledger.ts";
import type { Report } from "../../store/replicas.ts";
import type { Witnesses } from "./witnesses.ts";

/** By trouble: the witnesses that a replica's incidents await, and those, of any replica's, that it has seen cleared. */
type Testimony = Partial<Record<"awaited" | "cleared", Record<string, string[]>>>;
type Word = Pick<Report, "raised" | "resolved"> & Testimony;

/** What is wrong with this process, and the incidents that follow from that and from what the other replicas say. */
export class Troubles {
  readonly #clock: Clock;
  readonly #ledger: Ledger;
  readonly #log: Logger;
  /** `undefined` for a trouble that this process knows it does not have. */
  readonly #own = new Map<string, Trouble | undefined>();
  #testimony: Testimony = {};

  constructor(parts: { clock: Clock; ledger: Ledger; log: Logger }) {
    this.#clock = parts.clock;
    this.#ledger = parts.ledger;
    this.#log = parts.log;
  }

  get word(): Word {
    const raised = [...this.#own.values()].filter((trouble) => trouble !== undefined);
    return { raised, resolved: [...this.#own.keys()].filter((name) => !this.has(name)), ...this.#testimony };
  }

  /** Set while an incident awaits a witness. */
  get doubt(): string | undefined {
    const [name] = this.#awaited()[0] ?? [];
    return name && `no run has shown yet that ${name} is over`;
  }

  has(name: string): boolean {
    return this.#own.get(name) !== undefined;
  }

  /** Says whether it is new. */
  raise(trouble: Trouble): boolean {
    const isNew = !this.has(trouble.name);
    if (isNew) this.#log.error(`${trouble.title}: ${trouble.message}`);
    this.#own.set(trouble.name, trouble);
    return isNew;
  }

  resolve(name: Trouble["name"]): void {
    this.#own.set(name, undefined);
  }

  /** A witness may run on any replica, so each answers for its own tests. */
  testify(others: Word[], witnesses: Witnesses): void {
    const awaited = this.#awaited();
    const cleared: Record<string, string[]> = {};
    for (const [name, tests] of [...awaited, ...others.flatMap((word) => Object.entries(word.awaited ?? {}))])
      cleared[name] = witnesses.cleared(name, tests).concat(cleared[name] ?? []);
    this.#testimony = { awaited: Object.fromEntries(awaited), cleared };
  }

  /**
   * A trouble is open for as long as any replica has it. It ends once none has, one knows that it has not, and no
   * witness is left to be heard. `mayOpen` says which are for this process to open.
   */
  reconcile(others: Word[], witnesses: Witnesses, mayOpen: (name: string) => boolean): void {
    const words = [this.word, ...others];
    const raised = words.flatMap((word) => word.raised);
    for (const trouble of raised) {
      const [open] = this.#ledger.openIncidentsOf(trouble.name);
      const incident = open
        ? withTrouble(open, trouble, this.#clock)
        : mayOpen(trouble.name) && incidentOfTrouble(trouble, this.#clock);
      if (incident && incident !== open) this.#ledger.put(incident);
    }
    const resolved = new Set(words.flatMap((word) => word.resolved));
    for (const name of new Set([...raised.map((one) => one.name), ...resolved])) {
      const current = raised.filter((one) => one.name === name);
      const cleared = new Set(words.flatMap((word) => word.cleared?.[name] ?? []));
      for (const open of this.#ledger.openIncidentsOf(name)) {
        const before = open.witnesses ?? [];
        const struck = current.flatMap((one) => one.witnesses ?? []);
        const left = [...new Set([...witnesses.remaining(name, before, cleared), ...struck])].sort();
        if (current.length + left.length === 0)
          this.#ledger.put({ ...open, witnesses: undefined, closedAt: this.#clock.now(), closeReason: "recovered" });
        else if (left.join("\n") !== before.join("\n")) this.#ledger.put({ ...open, witnesses: left });
      }
    }
  }

  /** By trouble, the witnesses of the open incidents that this process looks after. */
  #awaited(): [trouble: string, tests: string[]][] {
    return [...this.#own.keys()].flatMap((name) => {
      const tests = this.#ledger.openIncidentsOf(name).flatMap(({ witnesses = [] }) => witnesses);
      return tests.length > 0 ? [[name, tests]] : [];
    });
  }
}
