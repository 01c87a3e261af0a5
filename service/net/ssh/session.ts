import type { Socket } from "node:net";
import type { Readable } from "node:stream";
import type { Client, ClientChannel } from "ssh2";
import { cleanLine } from "../../base/clean-text.ts";
import type { Scope } from "../deadline.ts";
import { TargetError } from "../errors.ts";

/** Characters kept of each stream. The rest is read and dropped. */
export const LONGEST_OUTPUT = 1024 * 1024;

export interface Output {
  text: string;
  cut: boolean;
}

/** Filled in as the command runs, so that what it wrote can be shown when it never ends. */
export interface Execution {
  command: string;
  /** False only while it is certain that the server has not begun it. */
  started: boolean;
  stdout: Output;
  stderr: Output;
  exitCode?: number;
  signal?: string;
}

/** A connection that is logged in, for one command at a time. */
export class Session {
  readonly executions: Execution[] = [];
  readonly #client: Client;
  readonly #peer: string;
  readonly #scope: Scope;
  #running: ClientChannel | undefined;
  #lost = false;

  constructor(client: Client, socket: Socket, peer: string, scope: Scope) {
    this.#client = client;
    this.#peer = peer;
    this.#scope = scope;
    const lose = () => (this.#lost = true);
    socket.on("end", lose);
    client.on("error", lose).on("close", lose);
  }

  /** Resolves when the command has ended, however it did. Rejects with a TargetError when that is not known. */
  async run(command: string): Promise<Execution> {
    if (this.#lost || this.#scope.closed) throw new TargetError(`${this.#peer} closed the connection`);
    this.#scope.phase = `running ${quoted(command)} on ${this.#peer}`;
    const execution = { command, started: true, stdout: { text: "", cut: false }, stderr: { text: "", cut: false } };
    this.executions.push(execution);
    const whole = await new Promise<boolean>((resolve, reject) => {
      this.#client.exec(command, (error, channel) => {
        if (!error) return void this.#follow(channel, execution).then(resolve);
        if (this.#lost) return resolve(false);
        execution.started = false;
        reject(new TargetError(`${this.#peer} would not run ${quoted(command)}: ${error.message}`));
      });
    });
    if (whole) return execution;
    throw new TargetError(`the connection to ${this.#peer} was lost while running ${quoted(command)}`);
  }

  /** Asks the server to end the command in progress, which a closed connection alone leaves running. */
  kill(): void {
    if (!this.#running || this.#lost) return;
    // ssh2 sends no signal once the command's input is closed, though the protocol allows it.
    Object.assign(this.#running.outgoing as object, { state: "open" });
    this.#running.signal("KILL");
  }

  /** Gives whether the command's output and its end were both seen. */
  async #follow(channel: ClientChannel, execution: Execution): Promise<boolean> {
    this.#running = channel;
    channel.on("exit", (code: number | null, signal?: string) => {
      Object.assign(execution, code === null ? { signal } : { exitCode: code });
    });
    // A command that reads its input must not wait for any.
    channel.eof();
    const [readAll] = await Promise.all([
      collect(channel, execution.stdout).then(() => !this.#lost),
      collect(channel.stderr, execution.stderr),
      new Promise((resolve) => channel.once("close", resolve)),
    ]);
    this.#running = undefined;
    return !this.#lost || (readAll && (execution.exitCode ?? execution.signal) !== undefined);
  }
}

function collect(stream: Readable, output: Output): Promise<void> {
  stream.setEncoding("utf8").on("data", (chunk: string) => {
    const room = LONGEST_OUTPUT - output.text.length;
    output.text += chunk.slice(0, room);
    output.cut ||= chunk.length > room;
  });
  return new Promise((resolve) => stream.once("end", resolve));
}

/** Short enough to leave room for the rest of a message. */
export function quoted(command: string): string {
  return `"${cleanLine(command.trim(), 80)}"`;
}
