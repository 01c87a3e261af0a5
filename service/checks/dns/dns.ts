import { isIP } from "node:net";
import { z } from "zod";
import { codeOf } from "../../base/errors.ts";
import { evaluate, evaluateWithin } from "../../conditions/evaluate.ts";
import { listCondition } from "../../conditions/subjects.ts";
import { host } from "../../net/connect.ts";
import type { Scope } from "../../net/deadline.ts";
import { dnsServer, resolverFor } from "../../net/dns-server.ts";
import { formatAddress, MonitorError, TargetError, TimeoutError } from "../../net/errors.ts";
import { descriptorShortage } from "../../net/lookup.ts";
import { defineCheck } from "../check.ts";
import { durationMs, judgeDuration } from "../duration-condition.ts";
import { expectAndWarn, judgeBoth } from "../expectations.ts";
import { RECORDS, type RecordType, reverseName } from "./records.ts";

const TYPES = Object.keys(RECORDS) as RecordType[];
const TRIES = 5;

const FAULTS: Record<string, string> = {
  ESERVFAIL: "failed to look it up (SERVFAIL)",
  EREFUSED: "refused the query (REFUSED)",
  ENOTIMP: "does not support the query (NOTIMP)",
  EFORMERR: "did not understand the query (FORMERR)",
  ECONNREFUSED: "cannot be reached",
  EBADRESP: "sent a malformed answer",
};

const schema = z
  .strictObject({
    type: z.literal("dns"),
    name: host
      .refine((name) => isIP(name) || /^([^.]{1,63}(\.|$))+$/.test(name), "has an empty part, or one that is too long")
      .describe("The full name to look up, or an IP address for its PTR record."),
    record: z
      .preprocess((value) => (typeof value === "string" ? value.toUpperCase() : value), z.enum(TYPES))
      .optional()
      .describe("By default A, or PTR for an IP address."),
    resolver: dnsServer.optional().describe("The server to ask, with an optional port. By default this machine's."),
    ...expectAndWarn(
      {
        answers: listCondition.optional().describe("The records as a sorted list of texts. By default any will do."),
        durationMs,
      },
      "Conditions on the answer.",
    ),
  })
  .describe("Looks up DNS records and judges them.")
  .transform(({ record, ...check }, context) => {
    if (!isIP(check.name)) return { ...check, record: record ?? "A" };
    if (record && record !== "PTR") {
      context.addIssue({ code: "custom", path: ["record"], message: "an IP address has only a PTR record" });
    }
    return { ...check, name: reverseName(check.name), record: "PTR" as const };
  });

type DnsCheck = z.output<typeof schema>;

export const dns = defineCheck({
  schema,
  label: ({ record, name, resolver }) => `dns ${record} ${name}${resolver ? ` at ${resolver.host}` : ""}`,
  async run(check, { scope }) {
    const started = performance.now();
    const found = await lookUp(check, scope);
    const ended = performance.now();
    return judgeBoth(check, async (wanted) => {
      const slow = judgeDuration(wanted.durationMs, started, ended);
      if (Array.isArray(found))
        return [...(await evaluateWithin(scope, wanted.answers, found.sort(), "answers")), ...slow];
      // An empty list would meet `every` and `not`. A missing value meets only `exists: false`.
      const isFine = wanted.answers
        ? evaluate(wanted.answers, undefined, "answers").length === 0
        : wanted === check.warn;
      return isFine ? slow : [{ message: found.absence }];
    });
  },
});

async function lookUp(check: DnsCheck, scope: Scope): Promise<string[] | { absence: string }> {
  const { name, record } = check;
  const resolver = await resolverFor(check.resolver, TRIES, scope);
  const who = check.resolver ? formatAddress(check.resolver.host, check.resolver.port) : "this machine's DNS server";
  const none = { absence: `${name} has no ${record} record, says ${who}` };
  if (!check.resolver) scope.reach = { resolving: name };
  scope.phase = `asking ${who} for the ${record} records of ${name}`;
  try {
    const answers = await RECORDS[record](resolver, name);
    return answers.length > 0 ? answers : none;
  } catch (error) {
    const code = codeOf(error);
    if (code === undefined) throw error;
    if (code === "ENODATA") return none;
    if (code === "ENOTFOUND") return { absence: `${name} does not exist (NXDOMAIN), says ${who}` };
    throw faultOf(code, `cannot look up ${record} ${name}`, who);
  }
}

function faultOf(code: string, prefix: string, who: string): Error {
  if (code === "ETIMEOUT") return new TimeoutError(`${prefix}: ${who} does not answer`);
  if (code === "ENOMEM") return new MonitorError("this machine is out of memory");
  if (code === "EBADNAME") return new TargetError(`${prefix}: that is not a valid DNS name`);
  return (
    descriptorShortage() ?? new TargetError(`${prefix}: ${who} ${FAULTS[code] ?? `gave no usable answer (${code})`}`)
  );
}
