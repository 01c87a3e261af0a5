import { performance } from "node:perf_hooks";

/** The one door through which time comes in, so that a simulation can stand behind it. All in milliseconds. */
export interface Clock {
  /** Since the epoch. It may step either way, so it is for calendars and labels, and never for waits. */
  now(): number;
  /** From an arbitrary start, and never steps. */
  monotonic(): number;
  /** For waits that are stored. It never steps either, and all replicas agree on it: see `SharedClock`. */
  shared(): number;
  /** For how long the event loop has had nothing to do, in all. */
  idle(): number;
  /** Calls back once, never during this call. Gives a function that cancels. */
  after(ms: number, callback: () => void): () => void;
}

export const systemClock: Clock = {
  now: () => Date.now(),
  monotonic: () => performance.now(),
  shared: () => performance.timeOrigin + performance.now(),
  idle: () => performance.nodeTiming.idleTime,
  after(ms, callback) {
    if (ms <= 0) {
      const immediate = setImmediate(callback);
      return () => clearImmediate(immediate);
    }
    const timeout = setTimeout(callback, ms);
    return () => clearTimeout(timeout);
  },
};

/** Calls back again and again, with this pause in between. Gives a function that ends it. */
export function repeat(clock: Clock, pauseMs: number, callback: () => void): () => void {
  const tick = () => {
    cancel = clock.after(pauseMs, tick);
    callback();
  };
  let cancel = clock.after(pauseMs, tick);
  return () => cancel();
}
