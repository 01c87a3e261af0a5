import { HOUR, SECOND } from "../base/duration.ts";
import { isShortage, messageOf } from "../base/errors.ts";
import type { Logger } from "../base/log.ts";
import { Loop } from "../base/loop.ts";
import { loadConfig } from "../config/load.ts";
import type { Config } from "../config/schema.ts";
import { type ConfigWatcher, watchConfig } from "../config/watch.ts";
import type { Engine } from "./engine.ts";

export const CONFIG_TROUBLE = "watchpost:config";

/** Loads the config again when it changes, and on SIGHUP. A broken one leaves the old one running, and is reported. */
export class Reloader {
  readonly #dir: string;
  readonly #env: NodeJS.ProcessEnv;
  readonly #watcher: ConfigWatcher;
  #loop: Loop | undefined;
  #wanted = false;
  #postponed = false;

  /** Watches from now on, so that an edit during the start is not missed. */
  constructor(dir: string, env: NodeJS.ProcessEnv) {
    this.#dir = dir;
    this.#env = env;
    const request = () => {
      this.#wanted = true;
      this.#loop?.wake();
    };
    this.#watcher = watchConfig(dir, request);
    process.on("SIGHUP", request);
  }

  load(): Promise<Config> {
    return loadConfig(this.#dir, this.#env, this.#watcher.include);
  }

  feed(engine: Engine, log: Logger): void {
    engine.resolve(CONFIG_TROUBLE);
    this.#loop = new Loop(async () => {
      if (this.#wanted || this.#postponed) await this.#reload(engine, log);
      return this.#postponed ? SECOND : HOUR;
    });
    this.#loop.wake();
  }

  async stop(): Promise<void> {
    this.#watcher.stop();
    await this.#loop?.stop();
  }

  async #reload(engine: Engine, log: Logger): Promise<void> {
    const wasPostponed = this.#postponed;
    this.#wanted = this.#postponed = false;
    try {
      const config = await this.load();
      engine.reconfigure(config);
      engine.resolve(CONFIG_TROUBLE);
      log.info({ tests: config.tests.length, actions: config.actions.length }, "Reloaded the configuration");
    } catch (error) {
      if (isShortage(error)) {
        this.#postponed = true;
        if (!wasPostponed) log.warn(`The reload has to wait: ${messageOf(error)}`);
        return;
      }
      // Each failed reload is logged, though people are told only of the first.
      log.warn(`The reload failed: ${messageOf(error)}`);
      engine.raise({
        name: CONFIG_TROUBLE,
        title: "Watchpost cannot reload its configuration",
        message: `The old configuration keeps running, but a restart would fail.\n${messageOf(error)}`,
      });
    }
  }
}
