import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { getRequestListener } from "@hono/node-server";
import type { Hono } from "hono";
import { codeOf, messageOf, UserError } from "../base/errors.ts";
import { formatAddress } from "../net/errors.ts";

const CAUSES: Record<string, string> = {
  EADDRINUSE: "another program is using that port",
  EACCES: "this user may not use that port",
  EADDRNOTAVAIL: "that is not an address of this machine",
  ENOTFOUND: "that name does not resolve",
};

export async function serve(app: Hono, host: string, port: number): Promise<{ url: string; close(): void }> {
  const server = createServer(getRequestListener(app.fetch));
  await once(server.listen(port, host), "listening").catch((error) => {
    const cause = CAUSES[codeOf(error) ?? ""] ?? messageOf(error);
    throw new UserError(`Cannot listen on ${formatAddress(host, port)}: ${cause}. Choose another with --listen.`);
  });
  return {
    url: `http://${formatAddress(host, (server.address() as AddressInfo).port)}`,
    close: () => server.close().closeAllConnections(),
  };
}
