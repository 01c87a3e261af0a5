import { ANNOUNCEMENT, incidentOfTrouble } from "../alerting/trouble.ts";
import { cleanLine } from "../base/clean-text.ts";
import { DAY, formatDuration } from "../base/duration.ts";
import type { Fact } from "../bounce/index.ts";
import { bareAddress } from "../mail/address.ts";
import { isHarmlessReport, type MailEvent } from "../mail/event.ts";
import type { Setup } from "../runtime/setup.ts";
import type { Sql } from "../store/database.ts";
import { addReceived, isReceived } from "../store/feedback/received.ts";
import { findSent, incidentsOfReply } from "../store/feedback/sent.ts";
import { acknowledge, saveIncidents } from "../store/incidents.ts";
import { addSilence } from "../store/silences.ts";
import type { OpenedMail, Purpose } from "./purpose.ts";
import { isProbeId } from "./probes.ts";

const LONGEST_SILENCE = 7 * DAY;
const LONGEST_TEXT = 1000;

type Listing = OpenedMail["listing"];

/** What was done about a mail, and what it tells of mail that we sent. */
interface Handling {
  /** Absent for a probe, and for a mail that was handled before. */
  outcome?: string;
  events?: MailEvent[];
}

/** To be run under `lockFeedback`. Does what the mail asks and lists it, once. Never answers it. */
export async function handleReceived(sql: Sql, setup: Setup, mail: OpenedMail): Promise<Handling> {
  const { listing, source, purpose } = mail;
  const { id, to, receivedAt: at } = listing;
  if (purpose.kind === "probe") {
    return {
      events: [
        { providerId: id, recipient: to[0] ?? "", kind: "returned", grade: "", at, deliveryId: purpose.probeId },
      ],
    };
  }
  if (await isReceived(sql, id)) return {};
  const handling = await handle(sql, setup, listing, purpose);
  const outcome = cleanLine(handling.outcome ?? "", LONGEST_TEXT);
  await addReceived(sql, { ...listing, kind: purpose.kind, outcome }, source);
  return { ...handling, outcome };
}

async function handle(
  sql: Sql,
  setup: Setup,
  listing: Listing,
  purpose: Exclude<Purpose, { kind: "probe" }>,
): Promise<Handling> {
  switch (purpose.kind) {
    case "ping":
      return { outcome: purpose.tokens.length > 0 ? "counted as a ping" : "ignored: no heartbeat has this token" };
    case "bounce":
      return matchBounce(sql, listing, purpose);
    case "reply":
      return { outcome: await obey(sql, setup, listing, purpose) };
    case "automatic":
      return { outcome: "ignored: it is automatic" };
    case "other":
      return { outcome: [await announce(sql, setup, listing), purpose.note].filter(Boolean).join("; ") };
  }
}

async function obey(sql: Sql, setup: Setup, { from }: Listing, reply: Purpose & { kind: "reply" }): Promise<string> {
  const { token, command, sender } = reply;
  const incidents = await incidentsOfReply(sql, token);
  if (incidents.length === 0) return "ignored: it answers no alert of ours";
  if (sender === "doubted") return "ignored: neither DMARC nor an aligned DKIM signature vouches for its sender";
  // The token went to the recipient alone, so it bears out that one name, as the link in the same alert does.
  if (sender === "unchecked" && !(await findSent(sql, [token])).some(({ recipient }) => recipient === from)) {
    return "ignored: the alert did not go to its sender, and no server named in IMAP_AUTHSERV_ID vouches for them";
  }
  if (!command) return 'ignored: its first line is neither "ack" nor "silence" with a duration, such as 2h';

  if (command.verb === "ack") {
    const open = await acknowledge(
      sql,
      incidents.filter(({ isWorse }) => !isWorse).map(({ id }) => id),
      from,
    );
    if (open.length === 0 && incidents.some(({ isWorse }) => isWorse)) {
      return "ignored: it has got worse since this alert; answer the newer one";
    }
    return open.length > 0
      ? `acknowledged ${open.map(({ test }) => test.name).join(", ")}`
      : "ignored: the incident is over";
  }
  const tests = [...new Set(incidents.map(({ test }) => test))].filter((name) => setup.tests.has(name));
  // A silence that names no test would hold for all of them.
  if (tests.length === 0) return "ignored: the alert is about no test that could be silenced";
  const ms = Math.min(command.ms, LONGEST_SILENCE);
  await addSilence(sql, {
    tests,
    tags: [],
    reason: "by reply to an alert",
    createdBy: from,
    endsAt: sql.clock.now() + ms,
  });
  return `silenced for ${formatDuration(ms)}: ${tests.join(", ")}`;
}

/** Anyone can write a bounce. It counts only if it knows a name of a message of ours, and is about that one's recipient. */
async function matchBounce(sql: Sql, listing: Listing, bounce: Purpose & { kind: "bounce" }): Promise<Handling> {
  const { facts, replyTokens } = bounce;
  const sent = await findSent(sql, [...facts.map(quotedId), ...replyTokens]);
  const events = facts.flatMap((fact): MailEvent[] => {
    const [id, recipient] = [quotedId(fact), bareAddress(fact.recipient)];
    if (!recipient) return [];
    const detail = cleanLine(fact.diagnosticcode, LONGEST_TEXT) || undefined;
    const event = { recipient, at: listing.receivedAt, reason: fact.reason, detail, ...fateOf(fact) };
    // Probes are not on record, so the bounce can only end the wait for one, and says nothing against the address.
    if (isProbeId(id)) return [{ ...event, providerId: id, deliveryId: id, grade: "" }];

    const sentTo = (address?: string) => sent.find((message) => message.recipient === address);
    const message = sentTo(recipient) ?? sentTo(bareAddress(fact.alias));
    if (!message) return [];
    // Only the bounce says who is behind an alias, which is too little to bar that address for good.
    const grade = message.recipient !== recipient && event.grade === "hard" ? "soft" : event.grade;
    return [{ ...event, grade, providerId: message.providerId ?? message.id, deliveryId: message.id }];
  });
  const summary = facts.map(({ recipient, reason }) => `${recipient} (${reason})`).join(", ");
  return {
    events,
    outcome: events.length > 0 ? `recorded: ${summary}` : `ignored: it matches no message of ours: ${summary}`,
  };
}

function quotedId({ messageid }: Fact): string {
  return /^[\w-]+(?=@)/.exec(messageid)?.[0] ?? "";
}

function fateOf({ reason, feedbacktype, action, hardbounce }: Fact): Pick<MailEvent, "kind" | "grade"> {
  if (reason === "feedback") return { kind: "complained", grade: isHarmlessReport(feedbacktype) ? "harmless" : "hard" };
  if (action === "delayed") return { kind: "delayed", grade: "" };
  return { kind: "bounced", grade: hardbounce ? "hard" : "soft" };
}

async function announce(sql: Sql, { routing }: Setup, { id, from, to, subject, verdicts }: Listing): Promise<string> {
  if (routing.announcers.length === 0) return "listed";
  if (verdicts.spam === "FAIL" || verdicts.virus === "FAIL")
    return "not announced: the mail server found spam or a virus";

  const checks = Object.entries(verdicts).map(([name, status]) => `${name} ${status}`);
  const news = {
    name: `${ANNOUNCEMENT}${id}`,
    title: `Mail from ${from || "an unknown sender"}: ${subject || "(no subject)"}`,
    message: `To ${to.join(", ")}; ${checks.join(", ")}. Download it from /api/v1/received/${encodeURIComponent(id)}/raw`,
  } as const;
  // It travels as an incident that is over as soon as it opens.
  await saveIncidents(sql, [
    { ...incidentOfTrouble(news, sql.clock), closedAt: sql.clock.now(), closeReason: "recovered" },
  ]);
  return "announced";
}
