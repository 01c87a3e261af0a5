import { type Finding, findingsOn } from "../../base/finding.ts";
import type { MailIdentity } from "./identity.ts";
import { isSpf, parseSpf, type Term } from "./spf-syntax.ts";
import { bareName, type Zone } from "./zone.ts";

const { ok, warn, fail, skipped } = findingsOn("spf");

const SES = "amazonses.com";
/** RFC 7208, section 4.6.4. */
const MOST_LOOKUPS = 10;
const MOST_VOID_LOOKUPS = 2;
const MOST_MX_HOSTS = 10;
const COSTS_A_LOOKUP = ["include", "redirect", "a", "mx", "ptr", "exists"];

/** A fault for which receivers discard the record. */
class PermError extends Error {
  readonly fix: string;

  constructor(message: string, fix: string) {
    super(message);
    this.fix = fix;
  }
}

/** `absent` makes the finding for a domain that has no record. */
export async function diagnoseSpf(identity: MailIdentity, zone: Zone, absent: "warn" | "fail"): Promise<Finding[]> {
  const viaSes = identity.sesRegion !== undefined;
  if (viaSes && !identity.mailFromDomain) return [skipped("only the stack's files name SES's MAIL FROM domain")];
  const domain = identity.mailFromDomain ?? identity.domain;
  const walk = new Walk(zone, viaSes);
  try {
    const record = await walk.recordAt(domain);
    if (record !== undefined) return [judge(domain, await walk.firstMatch(domain, record), viaSes)];
    const value = viaSes ? `"v=spf1 include:${SES} ~all"` : '"v=spf1 … ~all", listing your mail server,';
    return [{ warn, fail }[absent](`${domain} has no SPF record`, `publish TXT ${value} there`)];
  } catch (error) {
    if (error instanceof PermError) return [fail(`${error.message}, so SPF ends in permerror`, error.fix)];
    throw error;
  }
}

function judge(domain: string, match: Term | undefined, viaSes: boolean): Finding {
  if (match?.allows && ["all", "exists"].includes(match.name)) {
    return warn(`${domain} lets anyone send as it, with "${match.text}"`, "end the record with ~all or -all");
  }
  if (!viaSes) return ok(`${domain} has a valid record; whether it lists your server's address is not checked`);
  if (match?.allows) return ok(`${domain} lets SES send`);
  return fail(`${domain} does not let SES send`, `put include:${SES} right after v=spf1`);
}

/** Follows a record as a receiver would for mail from SES, or else from an address that no mechanism lists. */
class Walk {
  readonly #zone: Zone;
  readonly #viaSes: boolean;
  #lookups = 0;
  readonly #void: string[] = [];

  constructor(zone: Zone, viaSes: boolean) {
    this.#zone = zone;
    this.#viaSes = viaSes;
  }

  async recordAt(domain: string): Promise<string | undefined> {
    const records = (await this.#zone.txt(domain)).filter(isSpf);
    if (records.length > 1) throw new PermError(`${domain} has ${records.length} SPF records`, "merge them into one");
    return records[0];
  }

  /** The term that decides. */
  async firstMatch(domain: string, record: string): Promise<Term | undefined> {
    const parsed = parseSpf(record);
    if ("flaw" in parsed)
      throw new PermError(`in the record of ${domain}, ${parsed.flaw}`, "correct or remove that term");
    for (const term of parsed.mechanisms) {
      this.#count(term);
      if (term.name === "all") return term;
      const found = await this.#lookUp(domain, term);
      if (found && term.name === "exists") return term;
      const inner = term.name === "include" ? await this.#follow(domain, term) : undefined;
      if (inner?.allows) return term.allows ? inner : term;
    }
    if (!parsed.redirect) return undefined;
    this.#count(parsed.redirect);
    return this.#follow(domain, parsed.redirect);
  }

  async #follow(domain: string, term: Term): Promise<Term | undefined> {
    const target = bareName(term.value);
    if (this.#viaSes && target === SES) return { ...term, allows: true };
    // A macro names a different record for each message.
    if (target.includes("%")) return undefined;
    const record = await this.recordAt(target);
    if (record !== undefined) return this.firstMatch(target, record);
    throw new PermError(`${domain} has "${term.text}", which has no SPF record`, "correct or remove that term");
  }

  /** Whether an `a`, `mx` or `exists` finds any record. */
  async #lookUp(domain: string, { name, value, text }: Term): Promise<boolean> {
    const target = bareName(value.replace(/(\/\d+)?(\/\/\d+)?$/, "")) || domain;
    if (!["a", "mx", "exists"].includes(name) || target.includes("%")) return false;
    let records = await (name === "mx" ? this.#zone.mx(target) : this.#zone.a(target));
    // SES sends over IPv4. Another server may not.
    if (records.length === 0 && name === "a" && !this.#viaSes) records = await this.#zone.aaaa(target);
    if (name === "mx" && records.length > MOST_MX_HOSTS) {
      const message = `"${text}" names ${records.length} mail servers, and ${MOST_MX_HOSTS} are allowed`;
      throw new PermError(message, "list their addresses with ip4: and ip6: instead");
    }
    if (records.length === 0 && this.#void.push(`"${text}"`) > MOST_VOID_LOOKUPS) {
      const message = `${this.#void.join(", ")} find nothing in DNS, and only ${MOST_VOID_LOOKUPS} terms may`;
      throw new PermError(message, "correct or remove those terms");
    }
    return records.length > 0;
  }

  #count(term: Term): void {
    if (!COSTS_A_LOOKUP.includes(term.name) || ++this.#lookups <= MOST_LOOKUPS) return;
    const fix = "remove a loop or includes that are not needed, or list addresses with ip4: and ip6:";
    throw new PermError(`"${term.text}" is one more than the ${MOST_LOOKUPS} DNS lookups allowed`, fix);
  }
}
