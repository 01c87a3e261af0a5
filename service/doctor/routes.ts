import { actionTypeOf } from "../actions/registry.ts";
import { type Finding, findingsOn } from "../base/finding.ts";
import type { Action, Config, Test } from "../config/schema.ts";
import { domainOf, type Mailbox } from "../mail/address.ts";

const MOST_NAMES = 5;

/** Everyone whom an action mails, each once. */
export function recipientsOf(config: Config | undefined): string[] {
  const all = config?.actions.flatMap((action) => ("to" in action ? action.to : [])) ?? [];
  return [...new Map(all.map(({ address }) => [address.toLowerCase(), address])).values()];
}

const hearsOfFailures = ({ on }: Action) => on.includes("failure");

export function tellsAPerson(action: Action): boolean {
  const { unattended, remediation } = actionTypeOf(action);
  return hearsOfFailures(action) && !unattended && !remediation;
}

/** A test with no action may be an oversight, and fails. One that only logs or remediates was meant so, and warns. */
export function diagnoseRoutes({ tests, actions }: Config): Finding[] {
  const { ok, warn, fail } = findingsOn("config");
  const running = tests.filter(({ enabled }) => enabled);
  const lacking = (wanted: (action: Action) => boolean) => {
    const names = new Set(actions.filter(wanted).map(({ name }) => name));
    return running.filter((test) => !test.actions.some(({ action }) => names.has(action)));
  };
  const mute = new Set(lacking(hearsOfFailures));
  const unwatched = lacking(tellsAPerson).filter((test) => !mute.has(test));
  const findings = [];
  if (mute.size > 0) {
    const fix =
      "under `actions`, in the test or in defaults, name an action that hears of failures; if silence is meant, one of type log";
    findings.push(fail(`nobody hears of a failure of ${namesOf([...mute])}`, fix));
  }
  if (unwatched.length > 0) {
    const message = `a failure of ${namesOf(unwatched)} reaches no person, only the log or a remediation`;
    findings.push(warn(message, "unless that is meant, add an action such as email, slack or ntfy to the test"));
  }
  return findings.length > 0 ? findings : [ok(`valid, and every test has an action (${running.length} in all)`)];
}

function namesOf(tests: Test[]): string {
  const shown = tests.slice(0, MOST_NAMES).map(({ name }) => name);
  return `${shown.join(", ")}${tests.length > MOST_NAMES ? ` and ${tests.length - MOST_NAMES} more` : ""}`;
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
