import { Socket } from "node:net";

/** A socket for `pg` that connects to the path that `locate` gives, or fails with the reason that it throws. */
export class DeferredSocket extends Socket {
  readonly #locate: () => Promise<string>;

  constructor(locate: () => Promise<string>) {
    super();
    this.#locate = locate;
  }

  override connect(): this {
    this.#locate()
      // Connecting would revive a socket that its pool has given up.
      .then((path) => this.destroyed || this.writableEnded || super.connect(path))
      .catch((error: Error) => this.destroy(error));
    return this;
  }
}
