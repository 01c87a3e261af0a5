import { type Silence, withRenames } from "../../alerting/silence.ts";
import { warningSubject } from "../../alerting/warning.ts";
import type { Clock } from "../../base/clock.ts";
import { messageOf } from "../../base/errors.ts";
import type { Logger } from "../../base/log.ts";
import type { Ledger } from "../../outbox/ledger.ts";
import { MemoryOutbox } from "../../outbox/memory-outbox.ts";
import type { Holds } from "../alerts/holds.ts";
import type { Spool } from "./spool.ts";

/** Writing a large ledger takes no more than this share of the time. */
const WRITE_DUTY = 0.1;

/** The content of a spool. Later releases must read it too. */
interface Saved {
  format: 1;
  wall: number;
  shared: number;
  ledger: ReturnType<Ledger["save"]>;
  silences: Silence[];
}

export interface StandbyParts {
  clock: Clock;
  ledger: Ledger;
  holds: Holds;
  health: { down: boolean };
  spool: Spool;
  log: Logger;
}

/** Stands in for the database: sends straight from the ledger, and keeps that on disk in case of a restart. */
export class Standby {
  readonly #parts: StandbyParts;
  /** The same every time, so that a database that comes and goes does not reset its pauses. */
  readonly #outbox: MemoryOutbox;
  #isInCharge = false;
  /** The edition of the ledger that is on disk, if any is. */
  #spooled: number | undefined;
  #nextWriteAt = 0;
  #lastError: string | undefined;

  constructor(parts: StandbyParts) {
    this.#parts = parts;
    this.#outbox = new MemoryOutbox(parts.ledger, parts.clock, () => this.save());
  }

  /** The outbox in memory, while it is in charge. */
  get outbox(): MemoryOutbox | undefined {
    return this.#isInCharge ? this.#outbox : undefined;
  }

  /** Whether this process, or the one before it, has done without the database since the ledger was last stored. */
  get hasStoodIn(): boolean {
    return this.#isInCharge || this.#spooled !== undefined;
  }

  /** Takes up what an earlier process did without the database. */
  recover(): void {
    const { clock, spool, log } = this.#parts;
    this.#onDisk("read", () => {
      for (const saved of spool.read() as Saved[]) {
        this.#spooled = -1;
        // What it was sending has ended with it, one way or the other.
        for (const delivery of saved.ledger.deliveries) if (delivery.status === "sending") delivery.status = "pending";
        this.#restore(saved, clock.shared() - Math.max(0, clock.now() - saved.wall) - saved.shared);
        log.info("Taking up the alerts that an earlier process could not store");
      }
    });
  }

  /** Shared time was a guess until the database answered, and has moved by so much. */
  followClock(movedBy: number): void {
    this.#restore(this.#saved(), movedBy);
  }

  takeCharge(): void {
    this.#isInCharge = true;
  }

  /** Has open incidents and silences follow their tests here, until the database can be told. */
  rename(renames: [from: string, to: string][]): void {
    const { ledger, holds } = this.#parts;
    for (const [from, to] of renames) {
      for (const open of [...ledger.openIncidentsOf(from), ...ledger.openIncidentsOf(warningSubject(from))])
        ledger.put({ ...open, test: { ...open.test, name: to } });
      holds.silences = holds.silences.map((silence) => withRenames(silence, [{ from, to }]));
    }
  }

  /** To be called when the ledger has been stored. */
  handBack(): void {
    this.#isInCharge = false;
    if (this.#spooled === undefined || this.#parts.ledger.unstored().deliveries.length > 0) return;
    this.#spooled = undefined;
    this.#onDisk("delete", () => this.#parts.spool.clear());
  }

  save({ last = false } = {}): void {
    const { clock, ledger, health, spool } = this.#parts;
    const began = clock.monotonic();
    const isNeeded = ((this.#isInCharge || health.down) && ledger.names().length > 0) || this.#spooled !== undefined;
    if (!isNeeded || this.#spooled === ledger.edition || (began < this.#nextWriteAt && !last)) return;
    this.#onDisk("write", () => {
      spool.write(this.#saved());
      this.#spooled = ledger.edition;
    });
    this.#nextWriteAt = began + (clock.monotonic() - began) / WRITE_DUTY;
  }

  #saved(): Saved {
    const { clock, ledger, holds } = this.#parts;
    return { format: 1, wall: clock.now(), shared: clock.shared(), ledger: ledger.save(), silences: holds.silences };
  }

  #restore(saved: Saved, movedBy: number): void {
    const { ledger, silences } = inOtherTime(saved, movedBy);
    this.#parts.ledger.restore(ledger);
    this.#parts.holds.silences = silences;
  }

  /** Alerts must go out whatever the disk does. */
  #onDisk(verb: string, work: () => void): void {
    try {
      work();
    } catch (error) {
      const message = `Cannot ${verb} the record of the alerts that are sent without the database: ${messageOf(error)}`;
      if (message !== this.#lastError) this.#parts.log.warn(message);
      this.#lastError = message;
    }
  }
}

/** With every shared time moved. */
function inOtherTime({ ledger, silences }: Saved, by: number): Pick<Saved, "ledger" | "silences"> {
  const move = <Item>(item: Item, ...keys: (keyof Item)[]): Item => ({
    ...item,
    ...Object.fromEntries(keys.flatMap((key) => (typeof item[key] === "number" ? [[key, item[key] + by]] : []))),
  });
  const moveCase = <Item extends Saved["ledger"]["cases"][number]>(item: Item): Item => ({
    ...item,
    incident: move(item.incident, "alertingSince", "newsAt", "endedAt"),
    notices: item.notices.map((notice) => move(notice, "queuedAt", "attemptedAt")),
  });
  return {
    ledger: { ...ledger, cases: ledger.cases.map(moveCase), amendments: ledger.amendments.map(moveCase) },
    silences: silences.map((silence) => move(silence, "lastsUntil")),
  };
}
