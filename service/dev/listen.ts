import { once } from "node:events";
import { type AddressInfo, createServer, type Server } from "node:net";
import { codeOf } from "../base/errors.ts";

export const LOOPBACK = "127.0.0.1";

/** Listens on `port`, or on any other when that one cannot be had, and gives the port it got. */
export async function listenNear(server: Server, port: number): Promise<number> {
  try {
    await once(server.listen(port, LOOPBACK), "listening");
  } catch (error) {
    if (codeOf(error) !== "EADDRINUSE" && codeOf(error) !== "EACCES") throw error;
    await once(server.listen(0, LOOPBACK), "listening");
  }
  return (server.address() as AddressInfo).port;
}

/** `port` when it is free, or else another that is. */
export async function portOrAny(port: number): Promise<number> {
  const probe = createServer();
  const got = await listenNear(probe, port);
  await once(probe.close(), "close");
  return got;
}
