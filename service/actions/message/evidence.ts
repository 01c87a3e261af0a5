import { parse } from "node:path";
import type { Alert } from "../../alerting/incident.ts";
import { cleanText } from "../../base/clean-text.ts";
import type { Message } from "../../mail/message.ts";

// Together well under a megabyte, where SES takes 40 and many other servers 10.
const MOST_FILES = 10;
const LONGEST_FILE = 16 * 1024;
const LONGEST_NAME = 80;

/** What the targets answered, for the failures among `alerts`. Always `.txt`: SES refuses `.com`, `.js` and more. */
export function evidenceFiles(alerts: Alert[]): Message["attachments"] {
  const files = new Map<string, string>();
  for (const { kind, incident } of alerts) {
    if (kind !== "failure" || !incident.evidence || files.size === MOST_FILES) continue;
    const words = `${incident.test.name.slice(0, LONGEST_NAME)} ${parse(incident.evidence.filename).name}`;
    let name = words.match(/[\p{L}\p{N}]+/gu)?.join("-") ?? "evidence";
    while (files.has(name)) name += `-${files.size + 1}`;
    files.set(name, cleanText(incident.evidence.content, LONGEST_FILE));
  }
  return [...files].map(([name, content]) => ({ filename: `${name}.txt`, content }));
}
