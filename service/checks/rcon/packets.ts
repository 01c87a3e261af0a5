export interface Packet {
  id: number;
  type: number;
  body: Buffer;
}

export const RESPONSE = 0;
export const COMMAND = 2;
export const AUTH_RESPONSE = 2;
export const AUTH = 3;

/** The length field counts the id, the type, the body and two closing zero bytes. */
const LENGTH_FIELD = 4;
const HEADER = 12;
const OVERHEAD = 10;
/** The protocol allows 4 KiB, but some servers send a whole reply as one packet. */
export const LARGEST_REPLY = 1024 * 1024;

/** Squad sends this after an empty packet, and no length field counts it. */
const STRAY_BYTES = Buffer.from([0, 1, 0, 0, 0, 0, 0]);

export function encodePacket({ id, type, body }: Packet): Buffer {
  const packet = Buffer.alloc(LENGTH_FIELD + OVERHEAD + body.length);
  packet.writeInt32LE(OVERHEAD + body.length, 0);
  packet.writeInt32LE(id, 4);
  packet.writeInt32LE(type, 8);
  body.copy(packet, HEADER);
  return packet;
}

/** Turns bytes, however they were split, into packets. */
export class PacketDecoder {
  #buffered: Buffer = Buffer.alloc(0);
  #afterEmpty = false;

  /** Holds the start of a packet. */
  get midPacket(): boolean {
    return this.#buffered.length > 0;
  }

  add(bytes: Buffer): void {
    this.#buffered = this.midPacket ? Buffer.concat([this.#buffered, bytes]) : bytes;
  }

  /** The next packet, if all of it is there. */
  next(): Packet | "malformed" | undefined {
    if (this.#afterEmpty && startsWithStrayBytes(this.#buffered))
      this.#buffered = this.#buffered.subarray(STRAY_BYTES.length);
    const buffered = this.#buffered;
    if (buffered.length < LENGTH_FIELD) return undefined;
    const length = buffered.readInt32LE(0);
    if (length < OVERHEAD || length > OVERHEAD + LARGEST_REPLY) return "malformed";
    const end = LENGTH_FIELD + length;
    if (buffered.length < end) return undefined;
    this.#buffered = buffered.subarray(end);
    this.#afterEmpty = length === OVERHEAD;
    return packetOf(buffered, end - 2);
  }

  /** What there is of the next packet, once its header is whole. */
  get partial(): Packet | undefined {
    return this.#buffered.length < HEADER ? undefined : packetOf(this.#buffered, this.#buffered.length);
  }

  /** Stops waiting for the rest of the next packet, and gives what there is. */
  cutShort(): Packet {
    const buffered = this.#buffered;
    this.#buffered = Buffer.alloc(0);
    return packetOf(buffered, buffered.findLastIndex((byte) => byte !== 0) + 1);
  }
}

function packetOf(bytes: Buffer, bodyEnd: number): Packet {
  return { id: bytes.readInt32LE(4), type: bytes.readInt32LE(8), body: bytes.subarray(HEADER, bodyEnd) };
}

/** A packet of 256 bytes with id 0 starts the same way, but goes on with the rest of its id and a small type. */
function startsWithStrayBytes(bytes: Buffer): boolean {
  if (bytes.length < HEADER || !bytes.subarray(0, STRAY_BYTES.length).equals(STRAY_BYTES)) return false;
  return bytes.readInt32LE(4) !== 0 || bytes.readUInt32LE(8) > 0xff;
}
