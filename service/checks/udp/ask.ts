import { createSocket } from "node:dgram";
import { SECOND } from "../../base/duration.ts";
import { codeOf } from "../../base/errors.ts";
import type { Scope } from "../../net/deadline.ts";
import { formatAddress, networkError, TargetError } from "../../net/errors.ts";

const SEND_AGAIN_AFTER = SECOND;

/** A connected socket takes replies only from that peer, and hears of a refusal. */
export function ask(
  address: string,
  port: number,
  data: string | Buffer,
  repeat: boolean,
  scope: Scope,
): Promise<Buffer> {
  const peer = formatAddress(address, port);
  scope.phase = `waiting for a reply from ${peer}, which may ignore what it does not understand`;
  return new Promise((resolve, reject) => {
    const socket = createSocket(address.includes(":") ? "udp6" : "udp4");
    let timer: NodeJS.Timeout | undefined;
    scope.defer(() => (clearTimeout(timer), socket.close()));

    function fail(error: Error): void {
      const refused = codeOf(error) === "ECONNREFUSED";
      reject(refused ? new TargetError(`nothing listens on UDP at ${peer}`) : networkError(error, peer));
    }

    function send(): void {
      socket.send(data, (error) => error && fail(error));
      if (repeat) timer = setTimeout(send, SEND_AGAIN_AFTER);
    }

    socket.on("message", (reply) => (clearTimeout(timer), resolve(reply)));
    socket.on("error", fail).on("connect", send).connect(port, address);
  });
}
