import type { Clock } from "./clock.ts";
import { SECOND } from "./duration.ts";

/** A difference beyond this, and beyond the time that the question took, is a step. */
const TOLERANCE = 2 * SECOND;
/** Within this the machine's own calendar is as good as the database's, and more finely read. */
const CLOSE = SECOND / 2;

/** What the database says of the time. */
export interface ClockReading {
  wall: number;
  /** Shared time less the database's wall time. It is 0 until that clock steps. */
  offset: number;
  /** The latest shared time that any replica has written down. */
  latest?: number;
}

export interface Agreement {
  /** By how much the first reading has moved shared time, which until then was a guess. */
  movedBy: number;
  /** The offset to store, if the database's clock has stepped. */
  offset?: number;
  /** It stepped while no process was running, so nobody knows how much time has passed. */
  lostTrack?: boolean;
}

/**
 * The time that all replicas agree on. The calendar is the database's, whatever this machine thinks. Shared time runs
 * with it but never steps: whoever sees the database's clock step against their monotonic one makes up the difference.
 */
export class SharedClock implements Clock {
  /** This machine's own. */
  readonly local: Clock;
  /** Both are added to monotonic time. */
  #wallBase: number | undefined;
  #sharedBase: number;

  constructor(local: Clock) {
    this.local = local;
    this.#sharedBase = local.now() - local.monotonic();
  }

  now(): number {
    return this.#wallBase === undefined ? this.local.now() : Math.round(this.monotonic() + this.#wallBase);
  }

  shared(): number {
    return Math.round(this.monotonic() + this.#sharedBase);
  }

  monotonic(): number {
    return this.local.monotonic();
  }

  idle(): number {
    return this.local.idle();
  }

  after(ms: number, callback: () => void): () => void {
    return this.local.after(ms, callback);
  }

  /** Takes in a reading that was asked for at the monotonic time `askedAt`. */
  agree({ wall, offset, latest = -Infinity }: ClockReading, askedAt: number): Agreement {
    const [now, guess, isFirst] = [this.monotonic(), this.shared(), this.#wallBase === undefined];
    const doubt = now - askedAt;
    const told = wall + offset;
    // Another replica may know of time that passed while this machine was suspended.
    const known = Math.max(isFirst ? told : guess, latest);
    const hasStepped = Math.abs(told - known) > TOLERANCE + doubt;
    const shared = hasStepped || doubt > CLOSE ? known : told;

    this.#sharedBase = shared - now;
    this.#wallBase = (Math.abs(wall - this.local.now()) <= CLOSE + doubt ? this.local.now() : wall) - now;
    const movedBy = isFirst ? shared - guess : 0;
    return hasStepped ? { movedBy, offset: Math.round(shared - wall), lostTrack: isFirst } : { movedBy };
  }
}
