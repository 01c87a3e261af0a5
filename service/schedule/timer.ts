import { type Clock, systemClock } from "../base/clock.ts";

/** Items due within the same such span share a wake-up, as the first work after a sleep finds the CPU's caches cold. */
const TICK_MS = 50;
/** Node's timers do not follow the wall clock. Looking this often notices a step, or a machine that slept. */
const LONGEST_SLEEP_MS = 1000;
/** After this many items the event loop gets a turn. */
const BATCH = 64;

interface Entry<Item> {
  item: Item;
  dueAt: number;
  index: number;
}

/** Fires each item once, at or just after its wall-clock time, from one Node timer over a binary heap. */
export class Timer<Item> {
  readonly #fire: (item: Item, dueAt: number) => void;
  readonly #clock: Clock;
  readonly #entries = new Map<Item, Entry<Item>>();
  readonly #heap: Entry<Item>[] = [];
  #wakeUp: { at: number; cancel(): void } | undefined;
  #stopped = false;

  constructor(fire: (item: Item, dueAt: number) => void, clock = systemClock) {
    this.#clock = clock;
    this.#fire = fire;
  }

  /** Adds the item, or moves it. It never fires during this call. */
  set(item: Item, dueAt: number): void {
    if (this.#stopped) return;
    this.#remove(item);
    const entry = { item, dueAt, index: this.#heap.length };
    this.#entries.set(item, entry);
    this.#heap.push(entry);
    this.#settle(entry);
    this.#arm();
  }

  delete(item: Item): void {
    this.#remove(item);
    this.#arm();
  }

  dueAt(item: Item): number | undefined {
    return this.#entries.get(item)?.dueAt;
  }

  earliest(): number | undefined {
    return this.#heap[0]?.dueAt;
  }

  /** Drops every item, and ignores any that is set later. */
  stop(): void {
    this.#stopped = true;
    this.#entries.clear();
    this.#heap.length = 0;
    this.#arm();
  }

  #arm(): void {
    const dueAt = this.earliest();
    const at = Math.ceil((dueAt ?? Infinity) / TICK_MS) * TICK_MS;
    if (dueAt !== undefined && this.#wakeUp && this.#wakeUp.at <= at) return;
    this.#wakeUp?.cancel();
    this.#wakeUp = undefined;
    if (dueAt === undefined) return;

    const wait = Math.min(at - this.#clock.now(), LONGEST_SLEEP_MS);
    this.#wakeUp = { at, cancel: this.#clock.after(wait, () => this.#fireDue()) };
  }

  #fireDue(): void {
    const now = this.#clock.now();
    try {
      for (let fired = 0; fired < BATCH; fired++) {
        const first = this.#heap[0];
        if (!first || first.dueAt > now) break;
        this.#remove(first.item);
        this.#fire(first.item, first.dueAt);
      }
    } finally {
      this.#wakeUp?.cancel();
      this.#wakeUp = undefined;
      this.#arm();
    }
  }

  #remove(item: Item): void {
    const entry = this.#entries.get(item);
    const last = this.#heap.at(-1);
    if (!entry || !last) return;
    this.#entries.delete(item);
    this.#swap(entry, last);
    this.#heap.pop();
    if (last !== entry) this.#settle(last);
  }

  /** Moves an entry up or down until the heap is in order again. */
  #settle(entry: Entry<Item>): void {
    for (;;) {
      const parent = entry.index > 0 ? this.#heap[(entry.index - 1) >> 1] : undefined;
      const left = this.#heap[2 * entry.index + 1];
      const right = this.#heap[2 * entry.index + 2];
      const child = left && right && right.dueAt < left.dueAt ? right : left;
      if (parent && entry.dueAt < parent.dueAt) this.#swap(entry, parent);
      else if (child && child.dueAt < entry.dueAt) this.#swap(entry, child);
      else return;
    }
  }

  #swap(a: Entry<Item>, b: Entry<Item>): void {
    [a.index, b.index] = [b.index, a.index];
    this.#heap[a.index] = a;
    this.#heap[b.index] = b;
  }
}
