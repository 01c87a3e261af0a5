import { isAscii } from "node:buffer";
import type { Socket } from "node:net";
import { SECOND } from "../../base/duration.ts";
import type { Scope } from "../../net/deadline.ts";
import { TargetError } from "../../net/errors.ts";
import { readSome } from "../../net/read.ts";
import {
  AUTH,
  AUTH_RESPONSE,
  COMMAND,
  encodePacket,
  LARGEST_REPLY,
  type Packet,
  PacketDecoder,
  RESPONSE,
} from "./packets.ts";

const REFUSED = -1;
/** Servers split a reply at about 4,096 bytes, so a packet this large probably has a successor. */
const FULL_PACKET = 3500;
/** How long to listen for more when no marker will say that the reply has ended. */
const QUIET = SECOND / 4;
/** Longer while it is not known whether one will. */
const FIRST_QUIET = SECOND;
/** A longer packet may be waiting for a TCP segment that was lost. */
const ONE_SEGMENT = 1200;
/** ARK sends this with id 0, unasked. */
const KEEP_ALIVE = Buffer.from("Keep Alive");

interface Reply {
  /** The command's id, and whether a packet has come with it. */
  id: number;
  echoed: boolean;
  /** The marker's id, once it has been sent. */
  marker?: number;
  parts: Buffer[];
  /** An empty packet counts as a byte, so that a stream of them is bounded too. */
  size: number;
}

/**
 * RCON does not mark a reply's last packet. But servers answer in order, so the answer to a second, empty request (the
 * marker) does. For a server that ignores the marker, or answers everything with id 0, silence has to do.
 */
export class RconSession {
  readonly #socket: Socket;
  readonly #peer: string;
  readonly #scope: Scope;
  readonly #decoder = new PacketDecoder();
  #markers: "untried" | "answered" | "useless" | "fatal";
  #lastId = 0;
  #echoesIds = false;
  /** When the last packet of the login or of a reply came, by `performance.now()`. */
  answeredAt = 0;

  constructor(socket: Socket, peer: string, scope: Scope, { endMarker }: { endMarker: boolean }) {
    this.#socket = socket.setNoDelay();
    this.#peer = peer;
    this.#scope = scope;
    this.#markers = endMarker ? "untried" : "useless";
  }

  async logIn(password: string): Promise<void> {
    this.#scope.phase = `logging in to ${this.#peer}`;
    this.#send(AUTH, password);
    for (;;) {
      const packet = await this.#receive();
      if (typeof packet === "string") {
        throw this.#fault("closed the connection at login; the password may be wrong, or this address banned");
      }
      if (packet.id === REFUSED) throw this.#fault("refused the RCON password");
      this.answeredAt = performance.now();
      // Source sends an empty response first, whatever the password.
      if (packet.type === AUTH_RESPONSE) return;
    }
  }

  async run(command: string): Promise<string> {
    if (this.#markers === "fatal")
      throw this.#fault("hung up on the end marker; if it always does, set endMarker: false");
    this.#scope.phase = `waiting for ${this.#peer} to answer "${command}"`;
    const reply: Reply = { id: this.#send(COMMAND, command), echoed: false, parts: [], size: 0 };
    for (;;) {
      const packet = await this.#receive(reply);
      if (packet === "closed" && (reply.parts.length === 0 || endsInFullPacket(reply))) {
        throw this.#fault(`closed the connection before it had answered "${command}"`);
      }
      if (typeof packet === "string" || packet.id === reply.marker) {
        if (packet === "closed") this.#markers = reply.marker ? "fatal" : "useless";
        else this.#markers = packet === "quiet" ? "useless" : "answered";
        // Joined as bytes, since a packet may end within a character.
        return Buffer.concat(reply.parts).toString();
      }
      if (packet.id === REFUSED && packet.type === AUTH_RESPONSE) throw this.#fault(`refused to run "${command}"`);
      this.#collect(reply, packet);
    }
  }

  #collect(reply: Reply, packet: Packet): void {
    const { id, body } = packet;
    if (id === reply.id && !reply.echoed) {
      this.#echoesIds = true;
      Object.assign(reply, { echoed: true, parts: [], size: 0 });
      // Not sooner: Minecraft drops a client whose two packets arrive together.
      if (this.#markers !== "useless") reply.marker = this.#send(RESPONSE, "");
    }
    if (!this.#belongs(reply, packet)) return;
    reply.parts.push(body);
    reply.size += body.length || 1;
    if (reply.size > LARGEST_REPLY) throw this.#fault("sent a reply larger than 1 MiB");
    this.answeredAt = performance.now();
  }

  /**
   * Palworld and Conan Exiles do not echo a command's id. As only one is in flight, what comes is its reply, until a
   * packet with the id shows that to have been console chatter.
   */
  #belongs(reply: Reply, { id, type, body }: Packet): boolean {
    if (reply.echoed || id === reply.id) return id === reply.id;
    if ((type !== RESPONSE && type !== COMMAND) || body.equals(KEEP_ALIVE)) return false;
    return id === 0 || (!this.#echoesIds && body.length > 0);
  }

  /**
   * How much silence ends a packet that is shorter than it says, if any does. Palworld miscounts text that is not
   * ASCII. Plain text that breaks off, from a server that keeps to the protocol otherwise, is a server that hangs.
   */
  #patienceWithin(reply: Reply): number | undefined {
    const packet = this.#decoder.partial;
    if (!packet?.body.length || !this.#belongs(reply, packet)) return undefined;
    const { id, body } = packet;
    if (id === reply.id && isAscii(body) && body.at(-1) !== 0) return undefined;
    return Math.min(Math.max(1, this.#scope.remainingMs / 2), body.length > ONE_SEGMENT ? Infinity : FIRST_QUIET);
  }

  /** How much silence ends the reply, if any does. */
  #patience(reply: Reply): number | undefined {
    if (reply.parts.length === 0 || this.#markers === "answered") return undefined;
    const longest = Math.max(1, this.#scope.remainingMs / 2);
    if (endsInFullPacket(reply)) return longest;
    return Math.min(longest, this.#markers === "untried" ? FIRST_QUIET : QUIET);
  }

  #send(type: number, text: string): number {
    this.#socket.write(encodePacket({ id: ++this.#lastId, type, body: Buffer.from(text) }));
    return this.#lastId;
  }

  async #receive(reply?: Reply): Promise<Packet | "closed" | "quiet"> {
    for (;;) {
      const packet = this.#decoder.next();
      if (packet === "malformed") throw this.#fault("does not speak RCON, or sent a packet larger than 1 MiB");
      if (packet) return packet;
      const { midPacket } = this.#decoder;
      const quietMs = reply && (midPacket ? this.#patienceWithin(reply) : this.#patience(reply));
      const bytes = await readSome(this.#socket, this.#peer, quietMs);
      if (bytes === "quiet" && midPacket) return this.#decoder.cutShort();
      if (bytes === "closed" && midPacket) throw this.#fault("closed the connection in the middle of a packet");
      if (typeof bytes === "string") return bytes;
      this.#decoder.add(bytes);
    }
  }

  #fault(words: string): TargetError {
    return new TargetError(`${this.#peer} ${words}`);
  }
}

function endsInFullPacket({ parts }: Reply): boolean {
  return (parts.at(-1)?.length ?? 0) >= FULL_PACKET;
}
