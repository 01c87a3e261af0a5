import { statSync, watch, type FSWatcher } from "node:fs";
import { codeOf, isShortage } from "../base/errors.ts";
import { listConfigFiles } from "./files.ts";

/** Files must stay as they are for this long, so that a half-written edit is not read. */
const SETTLE_MS = 200;
const POLL_MS = 2000;
/** Polling a very large directory slows down until it takes only this share of the time. */
const POLL_TIME_SHARE = 1 / 500;

export interface ConfigWatcher {
  /** Also watches a file that may lie elsewhere. Made to be `loadConfig`'s `onReference`. */
  include(path: string): void;
  stop(): void;
}

/**
 * Calls `onChange` when the config files have changed and settled. Call it before the first load, so that no edit falls
 * between the two.
 *
 * What counts is a comparison of the files' metadata. File system events only make that happen sooner: they are lost
 * on network mounts, behind symbolic links and when the directory itself is replaced, and polling covers those.
 */
export function watchConfig(dir: string, onChange: () => void): ConfigWatcher {
  const included = new Set<string>();
  let watchers: FSWatcher[] = [];
  let timer: NodeJS.Timeout | undefined;
  let hurried = false;
  let unreported = false;
  let known = survey(dir, included);

  const lookIn = (ms: number) => {
    clearTimeout(timer);
    timer = setTimeout(look, ms).unref();
  };
  // A stream of events, as from a log file in the directory, must not put the look off for ever.
  const hurry = () => {
    if (!hurried) lookIn(SETTLE_MS);
    hurried = true;
  };
  const listenTo = (directories: string[]) => {
    for (const watcher of watchers) watcher.close();
    watchers = directories.flatMap((directory) => tryWatch(directory, hurry) ?? []);
  };

  function look(): void {
    const started = performance.now();
    hurried = false;
    let current: typeof known;
    try {
      current = survey(dir, included);
    } catch (error) {
      if (!isShortage(error)) throw error;
      // What is known stays, so a later look finds an edit that is made meanwhile.
      return lookIn(POLL_MS);
    }
    const changed = !sameStamps(known.stamps, current.stamps);
    known = current;
    if (changed) {
      unreported = true;
      listenTo(current.directories);
      return hurry();
    }
    lookIn(Math.max(POLL_MS, (performance.now() - started) / POLL_TIME_SHARE));
    if (!unreported) return;
    unreported = false;
    onChange();
  }

  listenTo(known.directories);
  lookIn(POLL_MS);
  return {
    include(path) {
      if (!known.stamps.has(path)) known.stamps.set(path, stampOf(path));
      included.add(path);
    },
    stop() {
      clearTimeout(timer);
      listenTo([]);
    },
  };
}

function survey(dir: string, included: Set<string>): { directories: string[]; stamps: Map<string, string> } {
  const { files, directories, unreadable } = listConfigFiles(dir);
  const paths = [...files, ...included, ...unreadable.map(({ path }) => path)];
  return { directories, stamps: new Map(paths.map((path) => [path, stampOf(path)])) };
}

function stampOf(path: string): string {
  try {
    const { ino, size, mtimeMs, ctimeMs } = statSync(path);
    return [ino, size, mtimeMs, ctimeMs].join();
  } catch (error) {
    if (isShortage(error)) throw error;
    return codeOf(error) ?? "unreadable";
  }
}

function sameStamps(a: Map<string, string>, b: Map<string, string>): boolean {
  return a.size === b.size && [...a].every(([path, stamp]) => b.get(path) === stamp);
}

function tryWatch(directory: string, onEvent: () => void): FSWatcher | undefined {
  try {
    return watch(directory, { persistent: false }, onEvent).on("error", onEvent);
  } catch {
    // The directory has gone, or the system has no watches left. Polling goes on.
    return undefined;
  }
}
