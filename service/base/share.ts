/** Those who ask for `key` while its work is under way get that work's promise. Nothing is kept once it has settled. */
export function share<Key, T>(inFlight: Map<Key, Promise<T>>, key: Key, start: () => Promise<T>): Promise<T> {
  const running = inFlight.get(key);
  if (running) return running;
  const started: Promise<T> = start().finally(() => inFlight.get(key) === started && inFlight.delete(key));
  inFlight.set(key, started);
  return started;
}
