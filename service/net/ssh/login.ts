import type { Socket } from "node:net";
import type { AnyAuthMethod, AuthenticationType, Client, ServerHostKeyAlgorithm } from "ssh2";
import { codeOf } from "../../base/errors.ts";
import { connect } from "../connect.ts";
import type { Scope } from "../deadline.ts";
import { formatAddress, MonitorError, networkError, TargetError } from "../errors.ts";
import { HostKeys } from "./host-keys.ts";
import { ssh2 } from "./library.ts";
import { type SshOptions, unlock } from "./options.ts";
import { Session } from "./session.ts";

/** The server was reached, but it does not trust us or we do not trust it. */
export class TrustError extends TargetError {
  override name = "TrustError";
}

/** One of each type. */
const MOST_HOST_KEYS = 5;

const hostKeysOf = new WeakMap<SshOptions, HostKeys>();

/** Verifies the server and logs in, for as long as the scope lasts. Rejects with a TargetError or a MonitorError. */
export async function logIn(options: SshOptions, scope: Scope): Promise<Session> {
  const peer = formatAddress(options.host, options.port);
  const hostKeys = hostKeysOf.get(options) ?? new HostKeys(options);
  hostKeysOf.set(options, hostKeys);
  const refused: Buffer[] = [];

  for (let algorithms; (algorithms = hostKeys.algorithmsAfter(refused)).length > 0;) {
    const refusedBefore = refused.length;
    let verified = false;
    const verify = (key: Buffer) => {
      verified = hostKeys.accepts(key);
      if (verified) scope.phase = `logging in to ${peer}`;
      else refused.push(key);
      return verified;
    };
    try {
      const socket = await connect(options, scope);
      scope.phase = `in the SSH handshake with ${peer}`;
      return new Session(await handshake(socket, options, algorithms, verify, scope), socket, peer, scope);
    } catch (error) {
      if (verified || refused.length === 0) throw error;
      // It has no further key to show.
      if (refused.length === refusedBefore || refused.length === MOST_HOST_KEYS) break;
    }
  }
  throw new TrustError(`the host key of ${peer} ${hostKeys.explain(refused)}`);
}

function handshake(
  socket: Socket,
  options: SshOptions,
  serverHostKey: ServerHostKeyAlgorithm[],
  hostVerifier: (key: Buffer) => boolean,
  scope: Scope,
): Promise<Client> {
  const peer = formatAddress(options.host, options.port);
  const client = new (ssh2().Client)();
  scope.defer(() => client.end());
  const untried = methodsOf(options);
  let offered: AuthenticationType[] = [];
  let agentFault: Error | undefined;

  return new Promise((resolve, reject) => {
    const fail = (error: Error) => {
      reject(error);
      socket.destroy();
    };
    client
      .on("ready", () => resolve(client))
      .on("close", () => fail(new TargetError(`${peer} closed the connection before the login`)))
      .on("change password", () => fail(new TrustError(`the password of ${options.user} on ${peer} has expired`)))
      .on("error", (error) => {
        // The client goes on to the next method.
        if (error.level === "agent") agentFault = error;
        else if (error.level !== "client-authentication") fail(describe(error, peer));
        else if (agentFault) fail(new MonitorError(`the SSH agent at ${options.agent} failed: ${agentFault.message}`));
        else fail(new TrustError(`${peer} refused the login of ${options.user}; it takes ${offered.join(", ")}`));
      })
      .connect({
        sock: socket.setNoDelay(),
        username: options.user,
        readyTimeout: 0,
        algorithms: { serverHostKey },
        hostVerifier,
        authHandler(accepted, _, next) {
          offered = accepted ?? offered;
          next(takeNext(untried, offered) as AnyAuthMethod);
        },
      });
  });
}

function methodsOf({ user: username, privateKey, passphrase, agent, password }: SshOptions): AnyAuthMethod[] {
  // The answer to "none" lists what the server takes.
  const methods: AnyAuthMethod[] = [{ type: "none", username }];
  if (privateKey !== undefined) methods.push({ type: "publickey", username, key: unlock({ privateKey, passphrase }) });
  if (agent) methods.push({ type: "agent", username, agent });
  if (password === undefined) return methods;
  return [
    ...methods,
    { type: "password", username, password },
    {
      type: "keyboard-interactive",
      username,
      prompt: (_name, _instructions, _language, prompts, answer) => answer(prompts.map(() => password)),
    },
  ];
}

/** The password is not tried in two ways, since servers lock an account after a few wrong ones. */
function takeNext(untried: AnyAuthMethod[], offered: AuthenticationType[]): AnyAuthMethod | false {
  const index = untried.findIndex(({ type }) => {
    if (type === "keyboard-interactive" && offered.includes("password")) return false;
    return offered.length === 0 || offered.includes(type === "agent" ? "publickey" : type);
  });
  return index >= 0 && (untried.splice(index, 1)[0] ?? false);
}

function describe(error: Error, peer: string): Error {
  if (codeOf(error)) return networkError(error, peer);
  if (/before handshake|identification|greeting|header/i.test(error.message)) {
    return new TargetError(`${peer} did not answer in SSH`);
  }
  return new TargetError(`SSH with ${peer} failed: ${error.message}`);
}
