// Usage: npm run bench:bounce [-- PATH]. Without a path it decodes generated mail.
import { decodeBounce, LIMITS } from "../service/bounce/index.ts";
import { chunksOf, mailFiles } from "../service/cli/mbox/files.ts";
import { splitMessages } from "../service/cli/mbox/split.ts";
import { SAMPLES } from "../test/support/bounce-samples.ts";

const DECODES = 20_000;

async function load(path: string): Promise<Buffer[]> {
  const messages = [];
  for (const file of mailFiles(path)) {
    for await (const message of splitMessages(chunksOf(file), LIMITS.messageBytes)) messages.push(message);
  }
  return messages;
}

/** Real mail carries some kilobytes of trace headers, which the test messages lack. */
function generate(): Buffer[] {
  const trace = "Received: from a.example (a.example [192.0.2.1])\n\tby b.example with ESMTPS id 1A2B3C\n".repeat(40);
  return Object.values(SAMPLES).map(([message]) => Buffer.from(trace + message));
}

const path = process.argv[2];
const messages = path ? await load(path) : generate();
if (messages.length === 0) throw new Error(`${path} holds no mail`);

const rounds = Math.ceil(DECODES / messages.length);
const before = process.cpuUsage();
let facts = 0;
for (let round = 0; round < rounds; round++) {
  for (const message of messages)
    facts += decodeBounce(message, { all: true }).map((fact) => JSON.stringify(fact)).length;
}
const { user, system } = process.cpuUsage(before);

const meanBytes = Math.round(messages.reduce((sum, message) => sum + message.length, 0) / messages.length);
const perSecond = Math.round((rounds * messages.length * 1e6) / (user + system));
console.log(`${messages.length} messages (mean ${meanBytes} bytes, ${facts / rounds} facts), ${rounds} rounds`);
console.log(`${perSecond} messages per CPU second, warm-up included, on Node ${process.versions.node}`);
