// Sendmail's "transcript of session", in which what happened comes before the address.
import { ADDRESS } from "./address.ts";
import { checkRecipients } from "./limits.ts";
import type { Sections } from "./runs.ts";

/** Sendmail's verdict on one recipient, which follows the talk that led to it. */
const VERDICT = new RegExp(String.raw`^[45]\d\d (?:\d\.\d\.\d+ )?<?(${ADDRESS})>?\.\.\. `);
/** What was said to or by a server, or by a local delivery program. */
const TALK = /^(?:>>>|<<<|[a-z][a-z.]{1,20}:) /;

export function verdictsIn(lines: string[]): Sections {
  const sections: Sections = new Map();
  let talk: string[] = [];
  for (const line of lines) {
    if (TALK.test(line) && talk.length < 50) talk.push(line);
    else if (/while talking to/i.test(line)) talk = [];
    const address = VERDICT.exec(line)?.[1];
    if (!address) continue;
    sections.set(address.toLowerCase(), { address, text: testimony(talk.join("\n"), line) });
    checkRecipients(sections.size);
    talk = [];
  }
  return sections;
}

/** The verdict is "User unknown" for any 550 to RCPT, so the server's own reply is the better witness. */
function testimony(talk: string, verdict: string): string {
  if (!/^<<< [45](?!03)/m.test(talk)) return `${talk}\n${verdict}`;
  // With pipelining that reply shows under DATA.
  return verdict.endsWith("User unknown") ? talk.replace(">>> DATA", ">>> RCPT") : talk;
}

/** The server's refusal, without its complaint that DATA came after it. */
export function repliesIn(transcript: string): string {
  return transcript.match(/(?<=^<<< )(?!503).*/gm)?.join(" ") ?? "";
}
