/** One life of a replica. Everything that would wake its code goes through here, so it can be paused or killed. */
export class Process {
  #time;
  #state = "running";
  #backlog = [];
  /** A suspended machine's monotonic clock stands still, unlike that of a process that is only stopped. */
  #suspendedAt;
  #origin;

  constructor(index, time, wallClock) {
    this.index = index;
    this.#time = time;
    this.#origin = time.now;
    const monotonic = () => (this.#suspendedAt ?? time.now) - this.#origin;
    this.clock = {
      now: wallClock,
      monotonic,
      idle: monotonic,
      after: (ms, callback) => {
        const dueAt = monotonic() + ms;
        let cancelled = false;
        const fire = () => {
          if (cancelled) return;
          if (monotonic() >= dueAt) callback();
          else cancel = time.after(dueAt - monotonic(), () => this.resume(fire));
        };
        let cancel = time.after(ms, () => this.resume(fire));
        return () => void ((cancelled = true), cancel());
      },
    };
  }

  get halted() {
    return this.#state !== "running";
  }

  get dead() {
    return this.#state === "dead";
  }

  /** Now, or when the pause ends, or never. */
  resume(callback) {
    if (this.#state === "running") callback();
    else if (this.#state === "paused") this.#backlog.push(callback);
  }

  awake() {
    return new Promise((resolve) => this.resume(resolve));
  }

  wait(ms) {
    return new Promise((resolve) => this.#time.after(ms, () => this.resume(resolve)));
  }

  kill() {
    this.#state = "dead";
  }

  pause({ suspend }) {
    this.#state = "paused";
    if (suspend) this.#suspendedAt = this.#time.now;
  }

  wake() {
    if (this.#state !== "paused") return;
    this.#state = "running";
    this.#origin += this.#time.now - (this.#suspendedAt ?? this.#time.now);
    this.#suspendedAt = undefined;
    for (const callback of this.#backlog.splice(0)) this.#time.after(0, () => this.resume(callback));
  }
}
