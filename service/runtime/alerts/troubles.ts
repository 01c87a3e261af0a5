import { incidentOfTrouble, type Trouble, withTrouble } from "../../alerting/trouble.ts";
import type { Clock } from "../../base/clock.ts";
import type { Logger } from "../../base/log.ts";
import type { Ledger } from "../../outbox/ledger.ts";
import type { Report } from "../../store/replicas.ts";

type Word = Pick<Report, "raised" | "resolved">;

/** What is wrong with this process, and the incidents that follow from that and from what the other replicas say. */
export class Troubles {
  readonly #clock: Clock;
  readonly #ledger: Ledger;
  readonly #log: Logger;
  /** `undefined` for a trouble that this process knows it does not have. */
  readonly #own = new Map<string, Trouble | undefined>();

  constructor(parts: { clock: Clock; ledger: Ledger; log: Logger }) {
    this.#clock = parts.clock;
    this.#ledger = parts.ledger;
    this.#log = parts.log;
  }

  get word(): Word {
    const raised = [...this.#own.values()].filter((trouble) => trouble !== undefined);
    return { raised, resolved: [...this.#own.keys()].filter((name) => !this.has(name)) };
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

  /**
   * A trouble is open for as long as any replica has it. It ends once none has, and one knows that it has not.
   * `mayOpen` says which are for this process to open.
   */
  reconcile(others: Word[], mayOpen: (name: string) => boolean): void {
    const words = [this.word, ...others];
    const raised = words.flatMap((word) => word.raised);
    for (const trouble of raised) {
      const [open] = this.#ledger.openIncidentsOf(trouble.name);
      const incident = open
        ? withTrouble(open, trouble, this.#clock)
        : mayOpen(trouble.name) && incidentOfTrouble(trouble, this.#clock);
      if (incident && incident !== open) this.#ledger.put(incident);
    }
    const ended = words.flatMap((word) => word.resolved).filter((name) => !raised.some((one) => one.name === name));
    for (const open of [...new Set(ended)].flatMap((name) => this.#ledger.openIncidentsOf(name))) {
      this.#ledger.put({ ...open, closedAt: this.#clock.now(), closeReason: "recovered" });
    }
  }
}
