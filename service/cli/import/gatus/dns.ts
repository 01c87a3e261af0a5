import { isIP } from "node:net";
import { both, ORDERS } from "../conditions.ts";
import { type Mapping, unlessEmpty } from "../draft.ts";
import { familyOf, resolverOf } from "./client.ts";
import type { Translation } from "./conditions.ts";
import type { Endpoint } from "./http.ts";
import { accepting, isPlain, onTime, patternOf } from "./operands.ts";

const OF_NAMES = ["CNAME", "NS", "PTR", "MX"];

export function dnsCheck({ fields, url, conditions, notes }: Endpoint): Mapping {
  const query = fields.child("dns");
  const record = query.required("query-type").toUpperCase();
  let answers = conditions.take("BODY", onAnswer(record));
  if (conditions.takeFor("DNS_RCODE", "NXDOMAIN")) {
    answers = both(answers, { exists: false });
    notes.push("Weaker: NXDOMAIN is also met by a name that exists, but has no record of this type.");
  }
  conditions.takeFor("DNS_RCODE", "NOERROR");
  if (!answers) notes.push("Fails when the name has no record of this type, which Gatus let pass.");
  return {
    type: "dns",
    name: query.required("query-name").replace(/(?<=.)\.$/, ""),
    record,
    resolver: url,
    expect: unlessEmpty({ answers, durationMs: conditions.take("RESPONSE_TIME", onTime) }),
  };
}

/** Gatus sees a name with its final dot, and of an MX record only the name. */
function onAnswer(record: string): Translation {
  return (comparison, note) => {
    const { operator } = comparison;
    if (!isPlain(comparison) || ORDERS[operator] || record === "SRV") return undefined;
    const operand = OF_NAMES.includes(record) ? comparison.operand.replace(/\.(?=\s*[,)]|$)/g, "") : comparison.operand;
    const equal = record === "MX" ? { matches: `^\\d+ ${patternOf(operand)}$` } : accepting(operand);
    if (operator === "!=") return { every: { not: equal } };
    if (record !== "CNAME") note("any one record may meet this; Gatus looked only at the last.", "Weaker");
    return typeof equal === "string" ? { contains: equal } : { some: equal };
  };
}

/** For the conditions on [IP]. */
export function addressCheck(host: string, { client, conditions }: Endpoint): Mapping | undefined {
  if (isIP(host)) return void conditions.takeFor("IP", host);
  let record = familyOf(client) === 6 ? "AAAA" : "A";
  const every = conditions.take("IP", (comparison, note) => {
    const { operator, operand } = comparison;
    if (!isPlain(comparison) || ORDERS[operator]) return undefined;
    if (operand.includes(":") && !operand.includes(".")) record = "AAAA";
    note("a dns check asks this of every address of the name, and does not read /etc/hosts.");
    return operator === "==" ? accepting(operand) : { not: accepting(operand) };
  });
  if (every === undefined) return undefined;
  return { type: "dns", name: host, record, resolver: resolverOf(client), expect: { answers: { every } } };
}
