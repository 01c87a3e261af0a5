import type { Socket } from "node:net";
import { StringDecoder } from "node:string_decoder";
import { setTimeout as sleep } from "node:timers/promises";
import { show } from "../../conditions/matcher.ts";
import { type Outlook, outlookOf } from "../../conditions/outlook.ts";
import type { Scope } from "../../net/deadline.ts";
import { TargetError } from "../../net/errors.ts";
import { readSome } from "../../net/read.ts";
import { judgeReply, type ReplyConditions } from "../payload.ts";

const LARGEST_REPLY = 1024 * 1024;
/** Each piece has the whole reply judged again, so after this many they are gathered for a moment first. */
const PIECES_AT_ONCE = 20;
const GATHER_MS = 20;

const PLACES = ["response", "responseHex"] as const;
type Place = (typeof PLACES)[number];

export interface Expectation {
  place: Place;
  outlook: Outlook;
}

interface ReplyRules {
  expect: ReplyConditions;
  expectations: Expectation[];
  warnings: Expectation[];
  until: Buffer | undefined;
  quiet: number;
}

export function expectationsOf(expect: ReplyConditions): Expectation[] {
  return PLACES.flatMap((place) => {
    const condition = expect[place];
    return condition?.mistakes.length === 0 ? { place, outlook: outlookOf(condition.source) } : [];
  });
}

/**
 * TCP does not say where a reply ends. So this reads until no further byte could change the verdict, or the peer
 * closes, or `until` arrives. Silence ends only a reply that passes: one that fails so far has the whole timeout.
 */
export async function readReply(socket: Socket, peer: string, rules: ReplyRules, scope: Scope) {
  let reply = Buffer.alloc(0);
  let endedAt = 0;
  let quietMs: number | undefined;
  scope.phase = `waiting for a reply from ${peer}`;
  for (let pieces = 1; ; pieces++) {
    const piece = await readSome(socket, peer, quietMs).catch((error: unknown) => {
      // A server that answers and closes without reading all that we sent resets the connection.
      if (reply.length > 0 && error instanceof TargetError) return "closed" as const;
      throw error;
    });
    if (typeof piece === "string") {
      if (reply.length === 0) throw new TargetError(`${peer} closed the connection without a reply`);
      if (rules.until) throw new TargetError(`${peer} closed the connection before ${lacking(rules.until, reply)}`);
      return { reply, endedAt };
    }
    endedAt = performance.now();
    reply = Buffer.concat([reply, piece]);
    const whole = wholeReply(reply, rules);
    if (whole) return { reply: whole, endedAt };
    if (reply.length > LARGEST_REPLY) throw new TargetError(`the reply from ${peer} is larger than 1 MiB`);

    const missing = rules.until
      ? `before ${lacking(rules.until, reply)}`
      : (await judgeReply(rules.expect, reply, scope))[0]?.message;
    scope.phase = `waiting for more from ${peer}${missing ? ` (${missing})` : ""}`;
    quietMs = missing ? undefined : Math.max(1, Math.min(rules.quiet, scope.remainingMs / 2));
    if (pieces > PIECES_AT_ONCE && piece.length < socket.readableHighWaterMark) await sleep(GATHER_MS);
  }
}

function lacking(until: Buffer, reply: Buffer): string {
  return `the closing ${show(until.toString())}, having sent ${show(reply.toString())}`;
}

/** The part of what has arrived that is enough to judge, if there is one. */
function wholeReply(reply: Buffer, { until, expectations, warnings }: ReplyRules): Buffer | undefined {
  if (until) return reply.includes(until) ? reply.subarray(0, reply.indexOf(until) + until.length) : undefined;
  // A decoder holds back a character that is split between pieces.
  const start = (place: Place) => (place === "response" ? new StringDecoder().write(reply) : reply.toString("hex"));
  const verdicts = (all: Expectation[]) => all.map(({ place, outlook }) => outlook(start(place)));
  const required = verdicts(expectations);
  return required.includes(false) || ![...required, ...verdicts(warnings)].includes(undefined) ? reply : undefined;
}
