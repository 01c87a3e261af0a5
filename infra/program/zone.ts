import * as route53 from "@pulumi/aws/route53/index.js";
import * as pulumi from "@pulumi/pulumi";
import { couldBeOurDmarc } from "../components/dmarc.ts";
import { publishRecord } from "../components/dns.ts";
import { isWithin } from "../components/names.ts";
import type { StackConfig } from "../config/stack-config.ts";

type RecordSet = route53.GetRecordsResult["resourceRecordSets"][number];

const bare = (name: string) => name.replace(/\.$/, "");

interface Zone {
  zoneId?: pulumi.Input<string>;
  nameServers?: pulumi.Output<string[]>;
}

/** The zone for the stack's records: none, one that exists, or a new one. */
export async function zoneFor(config: StackConfig): Promise<Zone> {
  if (config.dns === "external") return {};
  if (config.dns === "route53") return { zoneId: await findZone(config) };

  const { domain, zoneId: parentId } = config;
  const parent = parentId && (await route53.getZone({ zoneId: parentId }));
  if (parent && (parent.privateZone || !domain.endsWith(`.${bare(parent.name)}`))) {
    throw new pulumi.RunError(
      `zoneId is the zone ${bare(parent.name)}: while dns is "create", expected a public zone above ${domain}, ` +
        "which delegates to the new one. Remove it: pulumi config rm zoneId",
    );
  }
  // Retained with its delegation: a registrar points at its name servers, and a second zone would get other ones.
  const { zoneId, nameServers } = new route53.Zone("zone", { name: domain }, { retainOnDelete: true });
  const values = [0, 1, 2, 3].map((index) => nameServers.apply((all = []) => all[index] ?? ""));
  publishRecord("zone-delegation", parentId, { name: domain, type: "NS", values }, { retainOnDelete: true });
  return { zoneId, nameServers };
}

/** The ID of the hosted zone for the stack's records. Stops the program if they cannot go there. */
async function findZone(config: StackConfig): Promise<string> {
  const { zoneId, baseDomain, domain } = config;
  const query = zoneId ? { zoneId } : { name: baseDomain, privateZone: false };
  const zone = await route53.getZone(query).catch((error: Error) => {
    throw new pulumi.RunError(
      `Cannot find the public hosted zone ${zoneId ?? baseDomain}: ${error.message}\n` +
        "For a stack that is deployed already, get its config back first: pulumi config refresh. Otherwise " +
        "name your domain with pulumi config set domain <domain>, or its zone with pulumi config set zoneId <id>. " +
        "If it has none: pulumi config set dns create, or dns external",
    );
  });
  if (zone.privateZone || !isWithin(domain, bare(zone.name))) {
    throw new pulumi.RunError(
      `zoneId is the ${zone.privateZone ? "private" : "public"} zone ${bare(zone.name)}: ` +
        `expected a public zone that holds ${domain}. Choose one: pulumi config set zoneId <id>`,
    );
  }
  const existing = await recordsIn(zone.zoneId);
  const conflicts = existing.flatMap((record) => conflictWith(record, config, bare(zone.name)) ?? []);
  if (conflicts.length > 0) throw new pulumi.RunError(conflicts.join("\n"));
  return zone.zoneId;
}

/** Route 53 refuses to overwrite a record in any case. Looking first gives an earlier error, and one with a fix. */
async function recordsIn(zoneId: string): Promise<RecordSet[]> {
  try {
    return (await route53.getRecords({ zoneId })).resourceRecordSets ?? [];
  } catch (error) {
    await pulumi.log.warn(`Cannot check the zone for conflicting records: ${String(error)}`);
    return [];
  }
}

/** A program cannot read its own state, so this reports only records that no settings of the stack would produce. */
function conflictWith(record: RecordSet, config: StackConfig, zoneName: string): string | undefined {
  const { domain, dmarc, server, inboundDomain, extraRecords } = config;
  const name = bare(record.name);
  const { type } = record;
  if (type === "NS" && name !== zoneName && isWithin(domain, name)) {
    return `${name} is delegated to another zone, so records in ${zoneName} would not be seen. Use that zone: pulumi config set zoneId <id>`;
  }
  const texts = (record.resourceRecords ?? []).map(({ value }) => value.replaceAll(/" ?"|"/g, ""));
  if (type === "MX" && name === inboundDomain && !texts.every((text) => text.includes(" inbound-smtp."))) {
    return `${name} already receives mail at ${texts.join(", ")}. Use another name: pulumi config set inboundDomain <name>`;
  }
  if (type === "MX" && extraRecords.some((own) => own.type === type && own.name === name)) {
    if (!texts.every((text) => isWithin(bare(text.replace(/.* /, "")), domain))) {
      return `${name} already receives mail at ${texts.join(", ")}. Keep that: pulumi config rm mailServer`;
    }
  }
  if (dmarc && name === `_dmarc.${domain}`) {
    if (type !== "TXT" || !texts.every(couldBeOurDmarc)) {
      return `${name} has a record that this stack did not write. Keep it: pulumi config set dmarcPolicy existing`;
    }
  }
  if (server && name === server.alias && (type === "A" || type === "AAAA")) {
    if (bare(record.aliasTarget?.dnsName ?? "") !== server.host) {
      return `${name} has an ${type} record that this stack did not write. Keep it: pulumi config set apexAlias false`;
    }
  }
  return undefined;
}
