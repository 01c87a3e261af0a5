import { DAY } from "../base/duration.ts";
import { sign, verify } from "../base/signing.ts";

const LINK_LIFE = 3 * DAY;

/**
 * Signed with the message's own secret. That takes no token and no database, so it works for mail that is sent while
 * the database is down, and a leaked link opens nothing but the incidents of that one message.
 */
export function acknowledgePath({ id, replyToken }: { id: string; replyToken: string }, now = Date.now()): string {
  return `/ack/${id}/${sign(replyToken, `acknowledge ${id}`, now + LINK_LIFE)}`;
}

export function verifyAcknowledgeLink(id: string, replyToken: string, proof: string) {
  return verify(replyToken, `acknowledge ${id}`, proof);
}
