import { once } from "node:events";
import { createServer } from "node:http";
import { randomStream } from "../support/random.ts";

export const FAIL_AFTER = 2;

/**
 * The campaign's witness, which knows nothing of Watchpost's state. Each path goes down and up again. It changes only
 * after one process has been given the same answer several times in a row, so every outage in `outages` was seen.
 * It notes in `seenBlind` those that it has shown to one of the processes in `blind`.
 */
export async function startWitness(seed, names) {
  const witness = { outages: [], breaking: false, blind: new Set(), seenBlind: new Set(), url: "" };
  const paths = new Map(names.map((name) => [name, { random: randomStream(seed, name), served: 0, needed: 3 }]));

  function answer(name, process) {
    const path = paths.get(name);
    path.served = process === path.process ? path.served + 1 : 1;
    Object.assign(path, { process, askedAt: Date.now() });
    if (path.served > path.needed && (path.outage || witness.breaking)) {
      path.outage = path.outage ? undefined : `outage-${witness.outages.length}-of-${name}`;
      if (path.outage) witness.outages.push(path.outage);
      path.served = 1;
      path.needed = path.outage ? FAIL_AFTER + path.random.between(3, 8) : path.random.between(4, 30);
    }
    if (path.outage && witness.blind.has(process)) witness.seenBlind.add(path.outage);
    return path.outage ?? "ok";
  }

  const server = createServer((request, response) =>
    response.end(answer(request.url.slice(1), request.headers["x-process"])),
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  return Object.assign(witness, {
    url: `http://127.0.0.1:${server.address().port}`,
    allUp: () => [...paths.values()].every(({ outage, served }) => !outage && served > 3),
    /** Whether this process was the last to ask for any path. */
    isServing: (process) => [...paths.values()].some((path) => path.process === process),
    close: () => server.close().closeAllConnections(),
  });
}
