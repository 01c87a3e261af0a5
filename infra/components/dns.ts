import * as route53 from "@pulumi/aws/route53/index.js";
import * as pulumi from "@pulumi/pulumi";
import { addressRecords, type DnsRecord, mergeRecords } from "./records.ts";

const TTL_SECONDS = 600;

/** Route 53's "everywhere else" is this, without a continent or a subdivision. */
const DEFAULT_LOCATION = { country: "*" };

export interface Location {
  continent?: string;
  country?: string;
  /** A state of the US. */
  subdivision?: string;
}

/** A TXT string holds 255 characters. The provider adds the outer quotes, but never splits. */
function splitTxt(value: string): string {
  return (value.match(/.{1,255}/g) ?? []).join('""');
}

function locationId({ continent, country, subdivision }: Location): string {
  if (continent) return `continent-${continent}`;
  return country === "*" ? "default" : [country, subdivision].filter(Boolean).join("-");
}

/** Does nothing without a zone. Fails, instead of replacing it, when the zone has a record of that name and type. */
export function publishRecord(
  name: string,
  zoneId: pulumi.Input<string> | undefined,
  { location, ...record }: DnsRecord & { location?: Location },
  opts: pulumi.CustomResourceOptions,
): route53.Record[] {
  if (!zoneId) return [];
  const args: route53.RecordArgs = {
    zoneId,
    name: record.name,
    type: record.type,
    ttl: TTL_SECONDS,
    records: record.type === "TXT" ? record.values.map((value) => pulumi.output(value).apply(splitTxt)) : record.values,
    setIdentifier: location && locationId(location),
    geolocationRoutingPolicies: location && [location],
    allowOverwrite: false,
  };
  return [new route53.Record(name, args, opts)];
}

export interface RecordSetsArgs {
  /** Leave it out to publish `records` yourself. */
  zoneId?: pulumi.Input<string>;
  records: DnsRecord<string>[];
}

/** Any records. Those that share a name and type become one set, as Route 53 requires. */
export class RecordSets extends pulumi.ComponentResource {
  readonly records: DnsRecord<string>[];

  constructor(name: string, { zoneId, records }: RecordSetsArgs, opts?: pulumi.ComponentResourceOptions) {
    super("watchpost:index:RecordSets", name, {}, opts);
    this.records = mergeRecords(records);
    for (const record of this.records) {
      publishRecord(`${name}-${record.type.toLowerCase()}-${record.name}`, zoneId, record, { parent: this });
    }
    this.registerOutputs({});
  }
}

export interface ServerRecordsArgs {
  /** Leave it out to publish `records` yourself. */
  zoneId?: pulumi.Input<string>;
  /** The name that gets the addresses, such as `staging.example.com`. */
  host: string;
  /** IPv4 and IPv6 addresses, in any order. */
  addresses: string[];
  /** Another name in the zone, usually its apex, that follows `host`. */
  alias?: string;
  /** Other addresses for clients in some places. With this list, even an empty one, `addresses` serve all the rest. */
  locations?: (Location & { addresses: string[] })[];
}

/** A and AAAA records for a server. */
export class ServerRecords extends pulumi.ComponentResource {
  /** Without aliases and locations, which only Route 53 has in this form. */
  readonly records: DnsRecord<string>[];

  constructor(name: string, args: ServerRecordsArgs, opts?: pulumi.ComponentResourceOptions) {
    super("watchpost:index:ServerRecords", name, {}, opts);
    const { zoneId, host, addresses, alias, locations } = args;
    this.records = (alias ? [host, alias] : [host]).flatMap((owner) => addressRecords(owner, addresses));

    // Each record waits for the one before. If an A record is someone else's, the update stops there, before an AAAA
    // record beside it takes that site's IPv6 visitors.
    let previous: route53.Record[] = [];
    const next = () => ({ parent: this, dependsOn: previous });
    for (const record of addressRecords(host, addresses)) {
      const recordName = `${name}-${record.type.toLowerCase()}`;
      previous = publishRecord(recordName, zoneId, { ...record, location: locations && DEFAULT_LOCATION }, next());
      if (!alias || !zoneId) continue;
      const aliases = [{ name: host, zoneId, evaluateTargetHealth: false }];
      previous = [
        new route53.Record(
          `${recordName}-alias`,
          { zoneId, name: alias, type: record.type, aliases, allowOverwrite: false },
          next(),
        ),
      ];
    }
    for (const { addresses: local, ...location } of locations ?? []) {
      for (const record of addressRecords(host, local)) {
        const recordName = `${name}-${record.type.toLowerCase()}-${locationId(location)}`;
        publishRecord(recordName, zoneId, { ...record, location }, next());
      }
    }
    this.registerOutputs({});
  }
}
