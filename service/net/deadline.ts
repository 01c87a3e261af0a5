import { systemClock } from "../base/clock.ts";
import { formatDuration } from "../base/duration.ts";
import { TimeoutError } from "./errors.ts";
import { isLoopback } from "./loopback.ts";

/** What a piece of work needs of this machine's network. With neither key, it talks to this machine only. */
export interface Reach {
  /** It talks to another machine. */
  remote?: boolean;
  /** It waits for this machine's DNS server to look this name up. */
  resolving?: string;
}

/** What a piece of work under a deadline is doing, and what to close when it ends. Cheaper than an AbortSignal. */
export class Scope {
  /** Completes "timed out after 10s while …". */
  phase = "running";
  /** Absent until it uses the network. */
  reach: Reach | undefined;
  closed = false;
  readonly #endsAt: number;
  #cleanups: (() => void)[] = [];

  constructor(timeoutMs: number) {
    this.#endsAt = performance.now() + timeoutMs;
  }

  get remainingMs(): number {
    return this.#endsAt - performance.now();
  }

  /** To be called before anything is sent to these IP addresses. */
  talksTo(addresses: string[]): void {
    this.reach = { remote: !addresses.every(isLoopback) };
  }

  /** Calls `cleanup`, which must not throw, when the work ends or its time is up; at once if that has happened. */
  defer(cleanup: () => void): void {
    if (this.closed) cleanup();
    else this.#cleanups.push(cleanup);
  }

  close(): void {
    this.closed = true;
    for (let cleanup; (cleanup = this.#cleanups.pop());) cleanup();
  }
}

/** Node fires a longer timer at once. */
const LONGEST_TIMER = 2 ** 31 - 1;

/**
 * Settles as `work` does, or rejects with a TimeoutError that names the phase, or with the reason of `signal`.
 * Either way the scope is closed first.
 */
export async function withDeadline<T>(
  timeoutMs: number,
  work: (scope: Scope) => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  signal?.throwIfAborted();
  const scope = new Scope(timeoutMs);
  let timer: NodeJS.Timeout | undefined;
  try {
    return await new Promise<T>((resolve, reject) => {
      timer = setTimeout(
        () => reject(new TimeoutError(`timed out after ${formatDuration(timeoutMs)} while ${scope.phase}`)),
        Math.min(timeoutMs, LONGEST_TIMER),
      );
      if (signal) {
        const abort = () => reject(signal.reason);
        signal.addEventListener("abort", abort);
        scope.defer(() => signal.removeEventListener("abort", abort));
      }
      work(scope).then(resolve, reject);
    });
  } finally {
    clearTimeout(timer);
    scope.close();
  }
}

/** Settles as `promise` does, or gives undefined after `ms`. */
export function settledWithin<T>(promise: Promise<T>, ms: number, clock = systemClock): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const cancel = clock.after(ms, () => resolve(undefined));
    promise.then(resolve, reject).finally(cancel);
  });
}
