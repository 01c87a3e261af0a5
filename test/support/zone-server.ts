import dns2 from "dns2";
import { isRecord } from "./pulumi-aws.ts";

const { Packet } = dns2;
const RCODES = { SERVFAIL: 2, REFUSED: 5 };
const NXDOMAIN = 3;
const FIELDS = {
  A: (address) => ({ address }),
  CNAME: (domain) => ({ domain }),
  MX: (value) => ({ priority: Number(value.split(" ")[0]), exchange: value.split(" ")[1] }),
  // As Route 53 takes them: `""` parts the strings of one record.
  TXT: (value) => ({ data: value.split('""') }),
};

/** The records that a run of the stack publishes. */
export function zoneOf({ resources }) {
  return Object.fromEntries(
    resources.filter(isRecord).map(({ inputs }) => [`${inputs.type} ${inputs.name}`, inputs.records]),
  );
}

/**
 * A resolver on loopback for `zone.records`, such as `{ "TXT example.com": ["v=spf1 -all"] }`. In place of a list,
 * "SERVFAIL", "REFUSED" or "hang" is how it answers that question.
 */
export async function startZoneServer(t, records = {}, port = 0) {
  const zone = { records, address: "" };

  function answer(response, name, type) {
    const [alias] = zone.records[`CNAME ${name}`] ?? [];
    const served = Array.isArray(zone.records[`CNAME ${name}`]) ? "CNAME" : type;
    const values = zone.records[`${served} ${name}`];
    if (typeof values === "string") return (response.header.rcode = RCODES[values]);
    for (const value of values ?? []) {
      response.answers.push({ name, type: Packet.TYPE[served], class: 1, ttl: 0, ...FIELDS[served](value) });
    }
    if (served !== type) answer(response, alias, type);
    else if (!Object.keys(zone.records).some((key) => key.endsWith(` ${name}`))) response.header.rcode = NXDOMAIN;
  }

  const server = dns2.createUDPServer((request, send) => {
    const [question] = request.questions;
    const name = question.name.toLowerCase();
    const type = Object.keys(Packet.TYPE).find((key) => Packet.TYPE[key] === question.type);
    if (zone.records[`${type} ${name}`] === "hang") return;
    const response = Packet.createResponseFromRequest(request);
    answer(response, name, type);
    send(response);
  });
  await server.listen(port, "127.0.0.1");
  t.after(() => server.close());
  zone.address = `127.0.0.1:${server.address().port}`;
  return zone;
}
