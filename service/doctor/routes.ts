import { type Finding, findingsOn } from "../base/finding.ts";
import type { Config } from "../config/schema.ts";
import { domainOf, type Mailbox } from "../mail/address.ts";

const MOST_NAMES = 5;

/** Everyone whom an action mails, each once. */
export function recipientsOf(config: Config | undefined): string[] {
  const all = config?.actions.flatMap((action) => ("to" in action ? action.to : [])) ?? [];
  return [...new Map(all.map(({ address }) => [address.toLowerCase(), address])).values()];
}

export function diagnoseRoutes(config: Config): Finding[] {
  const { ok, warn } = findingsOn("config");
  const mute = config.tests.filter(({ actions }) => actions.length === 0).map(({ name }) => name);
  if (mute.length === 0) return [ok(`valid, and every test has an action (${config.tests.length} in all)`)];
  const more = mute.length > MOST_NAMES ? ` and ${mute.length - MOST_NAMES} more` : "";
  return [warn(`nobody hears of a failure of ${mute.slice(0, MOST_NAMES).join(", ")}${more}`, "list actions for each")];
}

/** The stack's sender may use the stack's domain and no other. */
export function diagnoseSenders(domain: string, usual: Mailbox, config: Config | undefined): Finding[] {
  const { fail } = findingsOn("sender");
  const own = config?.actions.flatMap((action) =>
    "from" in action && action.from ? [{ source: `action ${action.name}`, from: action.from }] : [],
  );
  return [{ source: "MAIL_FROM", from: usual }, ...(own ?? [])]
    .filter(({ from }) => domainOf(from.address) !== domain)
    .map(({ source, from }) =>
      fail(`the stack may not send as ${from.address} (${source})`, `use an address at ${domain}`),
    );
}
