import { SECOND } from "../base/duration.ts";

const LIFE_MS = 2 * SECOND;

/** Shares a read while it is under way and briefly after, so that a crowd costs no more than one visitor. */
export function briefCache<Value>(): (key: string, read: () => Promise<Value>) => Promise<Value> {
  const reads = new Map<string, Promise<Value>>();
  return (key, read) => {
    let value = reads.get(key);
    if (!value) {
      reads.set(key, (value = read()));
      const forget = () => void setTimeout(() => reads.delete(key), LIFE_MS).unref();
      value.then(forget, forget);
    }
    return value;
  };
}
