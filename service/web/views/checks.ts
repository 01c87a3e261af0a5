import { html } from "hono/html";
import { formatDuration } from "../../base/duration.ts";
import { redact } from "../../base/redact.ts";
import { type Check, definitionOf } from "../../checks/registry.ts";
import type { Condition } from "../../conditions/condition.ts";
import { isMapping } from "../../conditions/values.ts";
import { looksSecret } from "../../config/secrets.ts";
import type { Test } from "../../config/schema.ts";
import type { Html } from "./format.ts";
import { sentBy } from "./sent.ts";

// Worked out from the checks themselves when a page asks, so no test keeps its text. A command is not shown, as it may
// hold secrets that nothing has marked as such.

const LONGEST_CONDITION = 300;

export function checkList({ checks }: Test): Html {
  const items = checks.map(
    (check) =>
      html`<li>
        <code>${redact(definitionOf(check).label(check))}</code>
        ${demandsOf(check).map((line) => html`<p class="muted">${line}</p>`)}
      </li>`,
  );
  return html`<ul class="runs">
    ${items}
  </ul>`;
}

function demandsOf(check: Check): string[] {
  if (check.type === "heartbeat") {
    const period = check.period ? `every ${formatDuration(check.period)}` : "on the test's schedule";
    return [`Expects a ping ${period}, with ${formatDuration(check.grace)} of grace`];
  }
  if (check.type === "steps") {
    return check.steps.flatMap(({ title, check: request }, index) => [
      `Step ${index + 1}: ${redact(title)}`,
      ...demandsOf(request),
    ]);
  }
  const commands = check.type === "ssh" ? check.commands : [];
  return [
    ...sentBy(check),
    ...(check.type === "http" && !check.expect.status ? ["Expects status: 2xx"] : []),
    ...conditionsOf(check),
    ...commands.flatMap((command, index) => [
      `Command ${index + 1}`,
      ...(command.expect.exitCode ? [] : ["Expects exitCode: 0"]),
      ...conditionsOf(command),
    ]),
  ];
}

function conditionsOf(judged: object): string[] {
  const { expect, warn } = judged as { expect?: unknown; warn?: unknown };
  return [
    ...conditionsIn(expect).map((line) => `Expects ${line}`),
    ...conditionsIn(warn).map((line) => `Warns unless ${line}`),
  ];
}

function conditionsIn(value: unknown, path: string[] = []): string[] {
  if (isMapping(value) && !isCondition(value))
    return Object.entries(value).flatMap(([key, child]) => conditionsIn(child, [...path, key]));
  if (!isCondition(value)) return [];
  const line = written(path.join("."), value.source);
  return [line.length > LONGEST_CONDITION ? `${line.slice(0, LONGEST_CONDITION)}…` : line];
}

const isCondition = (value: unknown): value is Condition =>
  isMapping(value) && "source" in value && "mistakes" in value;

/** As in a config. Each text is redacted before anything is quoted or cut. */
function written(key: string, value: unknown): string {
  return `${redact(key)}: ${looksSecret(key) ? "[redacted]" : inFlowStyle(value)}`;
}

function inFlowStyle(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(inFlowStyle).join(", ")}]`;
  if (!isMapping(value)) return value === "" ? '""' : redact(String(value));
  return `{ ${Object.entries(value)
    .map(([key, child]) => written(key, child))
    .join(", ")} }`;
}
