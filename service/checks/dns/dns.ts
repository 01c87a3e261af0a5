import { isIP } from "node:net";
import { z } from "zod";
import { evaluate, evaluateWithin } from "../../conditions/evaluate.ts";
import { listCondition } from "../../conditions/subjects.ts";
import { withoutBrackets } from "../../net/connect.ts";
import type { Scope } from "../../net/deadline.ts";
import { dnsServer, serversFor } from "../../net/dns-server.ts";
import { formatAddress, TargetError } from "../../net/errors.ts";
import { asciiName } from "../../net/name-files.ts";
import { defineCheck } from "../check.ts";
import { durationMs, judgeDuration } from "../duration-condition.ts";
import { expectAndWarn, judgeBoth } from "../expectations.ts";
import type * as Client from "./ask.ts";
import { RECORDS, type RecordType, reverseName } from "./records.ts";

const TYPES = Object.keys(RECORDS) as RecordType[];

/** More than a host name: the root, a wildcard and the slash of a classless reverse zone can be asked for too. */
const recordName = z
  .string()
  .trim()
  .transform(withoutBrackets)
  .refine((name) => isIP(name) || /^[\w.*\P{ASCII}-]+$/u.test(name.replace(/(?<=\d)\/(?=\d+\.)/, "")), {
    error: "expected a name or an IP address, without a scheme or port",
    abort: true,
  })
  .refine(
    (name) => isIP(name) || /^(\.|(?=.{1,253}\.?$)([^.]{1,63}(\.|$))+)$/.test(asciiName(name)),
    "has an empty part, or one that is too long",
  );

const schema = z
  .strictObject({
    type: z.literal("dns"),
    name: recordName.describe("The full name to look up, or an IP address for its PTR record."),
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
    const client = await import("./ask.ts");
    const started = performance.now();
    const found = await lookUp(check, client, scope);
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

async function lookUp(
  { name, record, resolver }: DnsCheck,
  { askAny, NXDOMAIN }: typeof Client,
  scope: Scope,
): Promise<string[] | { absence: string }> {
  const question = { name: asciiName(name), record };
  const servers = await serversFor(question.name, resolver, scope);
  const who = resolver ? formatAddress(resolver.host, resolver.port) : "this machine's DNS server";
  scope.phase = `asking ${who} for the ${record} records of ${name}`;
  const { code, answers } = await askAny(servers, question, scope).catch((error: unknown) => {
    if (error instanceof TargetError) error.message = `cannot look up ${record} ${name}: ${who} ${error.message}`;
    throw error;
  });
  if (code === NXDOMAIN) return { absence: `${name} does not exist (NXDOMAIN), says ${who}` };
  return answers.length > 0 ? answers : { absence: `${name} has no ${record} record, says ${who}` };
}
