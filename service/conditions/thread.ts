import { extname } from "node:path";
import { Worker } from "node:worker_threads";
import { messageOf } from "../base/errors.ts";
import { heldSecrets, knownSecrets } from "../base/redact.ts";
import { MonitorError } from "../net/errors.ts";
import type { Mismatch } from "./mismatch.ts";

export interface Job {
  source: unknown;
  value: unknown;
  place: string;
  /** By `Date.now()`, which threads share. */
  endsAt: number;
  /** A value is redacted before it is shortened, so the thread has to know them. */
  newSecrets: string[];
  heldSecrets: string[];
}

type Question = Omit<Job, "newSecrets" | "heldSecrets">;

export interface Answer {
  /** Undefined if the time ran out. */
  mismatches: Mismatch[] | undefined;
  tookMs: number;
}

const WORKER = new URL(`./worker${extname(import.meta.url)}`, import.meta.url);
const MOST_WAITING = 100;
const HEAP_MIB = 512;
const KEEP_IDLE_MS = 10_000;

let current: Thread | undefined;

/** Judges in a thread, which starts on demand, takes jobs in turn and ends when it is idle. */
export function judgeInThread(job: Question): Promise<Answer> {
  return (current ??= new Thread()).ask(job);
}

class Thread {
  readonly #worker = new Worker(WORKER, { resourceLimits: { maxOldGenerationSizeMb: HEAP_MIB } });
  readonly #waiting: { resolve(answer: Answer): void; reject(error: Error): void }[] = [];
  readonly #idle = setTimeout(() => this.#waiting.length === 0 && this.#end(), KEEP_IDLE_MS).unref();
  #secretsSent = 0;

  constructor() {
    this.#worker.on("message", (answer: Answer) => {
      this.#waiting.shift()?.resolve(answer);
      this.#idle.refresh();
    });
    this.#worker.on("error", (error) => {
      this.#end();
      const trouble = new MonitorError(`a condition could not be judged: ${messageOf(error)}`);
      for (const { reject } of this.#waiting.splice(0)) reject(trouble);
    });
    this.#worker.unref();
  }

  async ask(job: Question): Promise<Answer> {
    if (this.#waiting.length >= MOST_WAITING) throw new MonitorError("too many slow conditions are waiting their turn");
    const newSecrets = knownSecrets().slice(this.#secretsSent);
    this.#worker.postMessage({ ...job, newSecrets, heldSecrets: heldSecrets() } satisfies Job);
    this.#secretsSent += newSecrets.length;
    return new Promise((resolve, reject) => this.#waiting.push({ resolve, reject }));
  }

  #end(): void {
    if (current === this) current = undefined;
    void this.#worker.terminate();
  }
}
