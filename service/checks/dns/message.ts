import { Reader } from "./reader.ts";
import { RECORDS, type RecordType } from "./records.ts";

const HEADER = 12;
const [IS_REPLY, TRUNCATED, WANTS_RECURSION, CODE] = [0x8000, 0x200, 0x100, 0xf];
const TYPE_AND_CLASS = 4;
const TTL_FIELD = 4;
const INTERNET = 1;
const EDNS = 41;
/** What fits into one packet on any network. */
const LARGEST_DATAGRAM = 1232;

export interface Question {
  /** In ASCII. */
  name: string;
  record: RecordType;
}

export interface Reply {
  /** The RCODE. */
  code: number;
  /** The records of the type that was asked for. */
  answers: string[];
}

export function words(...numbers: number[]): Buffer {
  return Buffer.from(numbers.flatMap((number) => [number >> 8, number & 0xff]));
}

function questionSection({ name, record }: Question): Buffer {
  const labels = [...name.split(".").filter(Boolean), ""].map((label) => String.fromCharCode(label.length) + label);
  return Buffer.concat([Buffer.from(labels.join(""), "latin1"), words(RECORDS[record].code, INTERNET)]);
}

export function encodeQuery(id: number, question: Question, withEdns: boolean): Buffer {
  const edns = withEdns ? [Buffer.of(0), words(EDNS, LARGEST_DATAGRAM, 0, 0, 0)] : [];
  return Buffer.concat([words(id, WANTS_RECURSION, 1, 0, 0, Number(withEdns)), questionSection(question), ...edns]);
}

/** A server that refuses or truncates may leave the question out. */
export function isReplyTo(id: number, question: Question, message: Buffer): boolean {
  if (message.length < HEADER || message.readUInt16BE(0) !== id) return false;
  const flags = message.readUInt16BE(2);
  if (!(flags & IS_REPLY)) return false;
  if (message.readUInt16BE(4) === 0) return (flags & (TRUNCATED | CODE)) !== 0;
  const asked = questionSection(question).toString("latin1").toLowerCase();
  return message.toString("latin1", HEADER, HEADER + asked.length).toLowerCase() === asked;
}

export function isTruncated(message: Buffer): boolean {
  return (message.readUInt16BE(2) & TRUNCATED) !== 0;
}

/** Undefined for a malformed message. */
export function decodeReply(message: Buffer, { record }: Question): Reply | undefined {
  const code = message.readUInt16BE(2) & CODE;
  try {
    return { code, answers: code === 0 ? answersIn(message, record) : [] };
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

function answersIn(message: Buffer, record: RecordType): string[] {
  const reader = new Reader(message, HEADER);
  const asked = reader.name();
  reader.bytes(TYPE_AND_CLASS);
  const answers: string[] = [];
  for (let left = message.readUInt16BE(6); left > 0; left--) {
    const [owner, type, kind] = [reader.name(), reader.number(2), reader.number(2)];
    reader.bytes(TTL_FIELD);
    const data = reader.part(reader.number(2));
    // Other records belong to the end of a chain of aliases, but a name has only its own alias.
    if (type !== RECORDS[record].code || kind !== INTERNET || (record === "CNAME" && owner !== asked)) continue;
    answers.push(RECORDS[record].read(data).join(" "));
    if (!data.isDone) throw new RangeError("a record is too long");
  }
  return answers;
}
