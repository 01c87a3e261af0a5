import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import http from "node:http";
import https from "node:https";
import { join } from "node:path";
import { TLSSocket } from "node:tls";
import { listen, type Run, scratchDir } from "./scenario.ts";

export const GROUP = "X25519";
const BODY = JSON.stringify({ status: "ok", version: "1.4.2", queue: { depth: 12 }, workers: ["a", "b", "c"] });

export interface Target {
  url: string;
  /** When each request for `/<name>` came. */
  arrivals: Map<string, number[]>;
  /** The names that get no answer, or a 503. */
  faults: Map<string, "hang" | "fail">;
  /** Requests on a connection or a TLS session that had been used before. */
  reused: number;
  /** The file of the authority that signed its certificate. */
  authority?: string;
}

export async function startTarget(
  run: Run,
  scheme: "http" | "https" = "http",
  authorityCurve = "P-256",
): Promise<Target> {
  const tls = scheme === "https" ? createCertificate(scratchDir(run), authorityCurve) : undefined;
  // With one group to choose from, every client does the same arithmetic.
  const server = tls ? https.createServer({ ...tls, ecdhCurve: GROUP }) : http.createServer();
  const url = `${tls ? "https://localhost" : "http://127.0.0.1"}:${await listen(run, server)}`;
  run.onEnd(() => server.closeAllConnections());
  const target: Target = { url, arrivals: new Map(), faults: new Map(), reused: 0, authority: tls?.authority };

  const used = new WeakSet();
  server.on("request", ({ url = "", socket }: http.IncomingMessage, response: http.ServerResponse) => {
    const name = url.slice(1);
    if (!target.arrivals.get(name)?.push(Date.now())) target.arrivals.set(name, [Date.now()]);
    if (used.has(socket) || (socket instanceof TLSSocket && socket.isSessionReused())) target.reused++;
    used.add(socket);
    const fault = target.faults.get(name);
    if (fault !== "hang") response.writeHead(fault ? 503 : 200, { "content-type": "application/json" }).end(BODY);
  });
  return target;
}

/** A new authority, an intermediate, and a P-256 certificate for localhost. */
function createCertificate(dir: string, authorityCurve: string) {
  const create = (name: string, more: string) => {
    const curve = name === "leaf" ? "P-256" : authorityCurve;
    const args = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:${curve} -nodes -days 2 -subj /CN=${name}`;
    execFileSync("openssl", `${args} -keyout ${name}.key -out ${name}.pem ${more}`.split(" "), {
      cwd: dir,
      stdio: "pipe",
    });
  };
  const asAuthority = "-addext basicConstraints=critical,CA:true -addext keyUsage=keyCertSign";
  create("root", asAuthority);
  create("issuer", `-CA root.pem -CAkey root.key ${asAuthority}`);
  create(
    "leaf",
    "-CA issuer.pem -CAkey issuer.key -addext basicConstraints=CA:false -addext subjectAltName=DNS:localhost",
  );
  const read = (name: string) => readFileSync(join(dir, name), "utf8");
  return { key: read("leaf.key"), cert: read("leaf.pem") + read("issuer.pem"), authority: join(dir, "root.pem") };
}
